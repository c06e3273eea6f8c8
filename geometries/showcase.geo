// An engine-mount bracket: four bolts hold it down, and a forked lug takes a pin. Millimetres.
SetFactory("OpenCASCADE");

// The side view, drawn out along y.
Point(1) = {0, -36, 0};
Point(2) = {120, -36, 0};
Point(3) = {120, -36, 18};
Point(4) = {96, -36, 58};
Point(5) = {60, -36, 58};
Point(6) = {0, -36, 18};
For side In {1:6}
  Line(side) = {side, side % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Extrude {0, 72, 0} { Surface{1}; }

// The rod end swings in the slot, and the pin and its nut go in from the sides.
Box(2) = {50, -7, 30, 70, 14, 40};
Box(3) = {50, 19, 30, 70, 20, 40};
Box(4) = {50, -39, 30, 70, 20, 40};
Cylinder(5) = {78, -40, 44, 0, 80, 0, 6};

// Each bolt has a hole, and room above it for a socket.
x[] = {12, 108, 12, 108};
y[] = {-24, -24, 24, 24};
For bolt In {0:3}
  Cylinder(10 + bolt) = {x[bolt], y[bolt], -1, 0, 0, 12, 4.5};
  Cylinder(20 + bolt) = {x[bolt], y[bolt], 10, 0, 0, 60, 9};
EndFor
BooleanDifference(30) = { Volume{1}; Delete; }{ Volume{2:5, 10:13, 20:23}; Delete; };

holes[] = {};
For bolt In {0:3}
  holes[] += Surface In BoundingBox{x[bolt] - 5, y[bolt] - 5, -1, x[bolt] + 5, y[bolt] + 5, 11};
EndFor
Physical Surface("bolts") = {holes[]};
Physical Surface("pin") = Surface In BoundingBox{71, -20, 37, 85, 20, 51};
Physical Volume("bracket") = {30};
