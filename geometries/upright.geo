// The blank of a racing car's upright. The wheel's axis is y, and the wheel is on the side of -y. Millimetres.
SetFactory("OpenCASCADE");

x[] = {-26, 26, 95, 95, 60, 24, -24, -85, -85};
z[] = {-115, -115, -60, -35, 40, 115, 115, 50, -50};
For k In {0:8}
  Point(1 + k) = {x[k], 0, z[k]};
EndFor
For k In {1:9}
  Line(k) = {k, k % 9 + 1};
EndFor
Curve Loop(1) = {1:9};
Plane Surface(1) = {1};
Extrude {0, 40, 0} { Surface{1}; }

// Two bearings, with a shoulder between them.
Cylinder(2) = {0, -1, 0, 0, 42, 0, 30};
Cylinder(3) = {0, -1, 0, 0, 16, 0, 34};
Cylinder(4) = {0, 25, 0, 0, 16, 0, 34};

// Holes for the lower and the upper clevis, the caliper, and the track rod.
hx[] = {-11, 11, -10, 10, -72, -72, 80};
hz[] = {-102, -102, 102, 102, -35, 35, -48};
For k In {0:6}
  Cylinder(10 + k) = {hx[k], -1, hz[k], 0, 42, 0, 4.1};
EndFor
BooleanDifference(50) = { Volume{1}; Delete; }{ Volume{2:4, 10:16}; Delete; };

Physical Surface("lower") = Surface In BoundingBox{-16, -1, -107, 16, 41, -97};
Physical Surface("upper") = Surface In BoundingBox{-15, -1, 97, 15, 41, 107};
Physical Surface("caliper") = Surface In BoundingBox{-77, -1, -40, -67, 41, 40};
Physical Surface("track_rod") = Surface In BoundingBox{75, -1, -53, 85, 41, -43};
seats[] = Surface In BoundingBox{-35, -1, -35, 35, 41, 35};
seats[] -= Surface In BoundingBox{-35, 14, -35, 35, 26, 35};
Physical Surface("bearings") = {seats[]};
Physical Volume("upright") = {50};
