// A beam on two pins, loaded all along its top. Millimetres.
Point(1) = {0, 0, 0};
Point(2) = {200, 0, 0};
Point(3) = {200, 100, 0};
Point(4) = {0, 100, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Point("pins") = {1, 2};
Physical Curve("deck") = {3};
Physical Surface("plate") = {1};
