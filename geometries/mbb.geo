// The right half of the MBB beam. Millimetres.
Point(1) = {0, 0, 0};
Point(2) = {150, 0, 0};
Point(3) = {150, 50, 0};
Point(4) = {0, 50, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("middle") = {4};
Physical Point("roller") = {2};
Physical Point("top") = {4};
Physical Surface("plate") = {1};
