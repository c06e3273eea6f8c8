// A block with a bore across it. Millimetres.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 60, 30, 20};
Cylinder(2) = {30, 15, 0, 0, 0, 20, 7};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

Physical Surface("wall") = Surface In BoundingBox{-0.1, -0.1, -0.1, 0.1, 30.1, 20.1};
Physical Curve("tip") = Curve In BoundingBox{59.9, -0.1, -0.1, 60.1, 0.1, 20.1};
Physical Surface("bore") = Surface In BoundingBox{22.9, 7.9, -0.1, 37.1, 22.1, 20.1};
Physical Volume("block") = {3};
