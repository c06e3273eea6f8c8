// A bell crank: it turns a pull on its upright arm into a push at the end of its long arm. Millimetres.
SetFactory("OpenCASCADE");

Point(1) = {-28, -28, 0};
Point(2) = {158, -28, 0};
Point(3) = {158, 18, 0};
Point(4) = {18, 108, 0};
Point(5) = {-28, 108, 0};
For side In {1:5}
  Line(side) = {side, side % 5 + 1};
EndFor
Curve Loop(1) = {1:5};

Circle(6) = {0, 0, 0, 12};
Circle(7) = {140, 0, 0, 6};
Circle(8) = {0, 90, 0, 6};
Circle(9) = {58, 30, 0, 13};  // a cable passes through here
For hole In {6:9}
  Curve Loop(hole - 4) = {hole};
EndFor
Plane Surface(1) = {1:5};

Physical Curve("pivot") = {6};
Physical Curve("output") = {7};
Physical Curve("input") = {8};
Physical Surface("plate") = {1};
