// A cantilever, loaded at its lower free corner. Millimetres.
Point(1) = {0, 0, 0};
Point(2) = {160, 0, 0};
Point(3) = {160, 100, 0};
Point(4) = {0, 100, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("wall") = {4};
Physical Point("tip") = {2};
Physical Surface("plate") = {1};
