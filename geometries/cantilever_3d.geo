// A block, loaded along its lower free edge. Millimetres.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 60, 30, 20};

Physical Surface("wall") = Surface In BoundingBox{-0.1, -0.1, -0.1, 0.1, 30.1, 20.1};
Physical Curve("tip") = Curve In BoundingBox{59.9, -0.1, -0.1, 60.1, 0.1, 20.1};
Physical Volume("block") = {1};
