// An L, hung from the top of its upright arm. Millimetres.
Point(1) = {0, 0, 0};
Point(2) = {100, 0, 0};
Point(3) = {100, 40, 0};
Point(4) = {40, 40, 0};
Point(5) = {40, 100, 0};
Point(6) = {0, 100, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 5};
Line(5) = {5, 6};
Line(6) = {6, 1};
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Curve("ceiling") = {5};
Physical Point("tip") = {3};
Physical Surface("plate") = {1};
