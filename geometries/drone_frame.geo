// The room for the frame of a small quadcopter, with its motors 170 apart across the middle. Millimetres.
SetFactory("OpenCASCADE");

arm = 60; depth = 16;
Rectangle(1) = {-arm - 14, -arm - 14, 0, 2 * arm + 28, 2 * arm + 28, 14};
Extrude {0, 0, depth} { Surface{1}; }

// A pocket for each motor, and four holes for the stack of boards and the battery's tray.
sx[] = {1, -1, -1, 1};
sy[] = {1, 1, -1, -1};
For k In {0:3}
  Cylinder(10 + k) = {arm * sx[k], arm * sy[k], -1, 0, 0, depth + 2, 7};
  Cylinder(20 + k) = {15.25 * sx[k], 15.25 * sy[k], -1, 0, 0, depth + 2, 2};
EndFor
BooleanDifference(50) = { Volume{1}; Delete; }{ Volume{10:13, 20:23}; Delete; };

For k In {0:3}
  x = arm * sx[k]; y = arm * sy[k];
  Physical Surface(Sprintf("motor_%g", k + 1)) = Surface In BoundingBox{x - 8, y - 8, -1, x + 8, y + 8, depth + 1};
EndFor
Physical Surface("stack") = Surface In BoundingBox{-18, -18, -1, 18, 18, depth + 1};
Physical Volume("frame") = {50};
