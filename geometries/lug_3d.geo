// A lug that stands on a welded base and takes a pin across its top. Millimetres.
SetFactory("OpenCASCADE");

// The side view, drawn out along y and then tapered towards the pin.
Point(1) = {0, -24, 0};
Point(2) = {70, -24, 0};
Point(3) = {100, -24, 40};
Point(4) = {100, -24, 70};
Point(5) = {62, -24, 70};
Point(6) = {0, -24, 20};
For side In {1:6}
  Line(side) = {side, side % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Extrude {0, 48, 0} { Surface{1}; }

Box(2) = {-10, 0, -10, 120, 30, 100};
Rotate {{1, 0, 0}, {0, 0, 0}, Atan(12 / 70)} { Volume{2}; }
Translate {0, 24, 0} { Volume{2}; }
Box(3) = {-10, -30, -10, 120, 30, 100};
Rotate {{1, 0, 0}, {0, 0, 0}, -Atan(12 / 70)} { Volume{3}; }
Translate {0, -24, 0} { Volume{3}; }
Cylinder(4) = {84, -30, 54, 0, 60, 0, 8};
BooleanDifference(5) = { Volume{1}; Delete; }{ Volume{2:4}; Delete; };

Physical Surface("base") = Surface In BoundingBox{-1, -25, -0.1, 71, 25, 0.1};
Physical Surface("pin") = Surface In BoundingBox{75, -25, 45, 93, 25, 63};
Physical Volume("lug") = {5};
