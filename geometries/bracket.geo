// A wall bracket cut from plate: two bolts on the left, and a pin at the tip. Millimetres.
SetFactory("OpenCASCADE");

Point(1) = {0, 0, 0};
Point(2) = {60, 0, 0};
Point(3) = {180, 60, 0};
Point(4) = {180, 110, 0};
Point(5) = {0, 110, 0};
For side In {1:5}
  Line(side) = {side, side % 5 + 1};
EndFor
Curve Loop(1) = {1:5};

Circle(6) = {16, 16, 0, 6};
Circle(7) = {16, 94, 0, 6};
Circle(8) = {162, 84, 0, 7};
Curve Loop(2) = {6};
Curve Loop(3) = {7};
Curve Loop(4) = {8};
Plane Surface(1) = {1:4};

Physical Curve("bolts") = {6, 7};
Physical Curve("pin") = {8};
Physical Surface("plate") = {1};
