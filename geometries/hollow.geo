// A cantilever with a round hole. Millimetres.
SetFactory("OpenCASCADE");
Point(1) = {0, 0, 0};
Point(2) = {150, 0, 0};
Point(3) = {150, 100, 0};
Point(4) = {0, 100, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Circle(5) = {50, 50, 0, 100 / 3};
Curve Loop(2) = {5};
Plane Surface(1) = {1, 2};

Physical Curve("wall") = {4};
Physical Curve("hole") = {5};
Physical Point("tip") = {2};
Physical Surface("plate") = {1};
