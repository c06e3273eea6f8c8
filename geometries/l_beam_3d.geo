// A thick L, hung from the top of its upright arm. Millimetres.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 60, 60, 15};
Box(2) = {20, 20, 0, 40, 40, 15};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

Physical Surface("ceiling") = Surface In BoundingBox{-0.1, 59.9, -0.1, 20.1, 60.1, 15.1};
Physical Curve("tip") = Curve In BoundingBox{59.9, 19.9, -0.1, 60.1, 20.1, 15.1};
Physical Volume("block") = {3};
