Problem:    pnetc
Rows:       117
Columns:    118 (17 integer, 16 binary)
Non-zeros:  348
Status:     INTEGER OPTIMAL
Objective:  cost = 9380 (MINimum)

   No.   Row name        Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 one_product.A.t01
                                   0             0             = 
     2 one_product.A.t02
                                   0             0             = 
     3 one_product.A.t03
                                   0             0             = 
     4 one_product.A.t04
                                   0             0             = 
     5 together.A.c01.t01
                                   0             0             = 
     6 together.A.c01.t02
                                   0             0             = 
     7 together.A.c01.t03
                                   0             0             = 
     8 together.A.c01.t04
                                   0             0             = 
     9 content.A.c01.gasoline.t01
                                  -1            -1             = 
    10 content.A.c01.gasoline.t02
                                   0             0             = 
    11 content.A.c01.gasoline.t03
                                   0             0             = 
    12 content.A.c01.gasoline.t04
                                   0             0             = 
    13 content.A.c01.diesel.t02
                                   0             0             = 
    14 content.A.c01.diesel.t03
                                   0             0             = 
    15 content.A.c01.diesel.t04
                                   0             0             = 
    16 ahead.A.gasoline.t01
                                   0             0             = 
    17 ahead.A.gasoline.t02
                                   0             0             = 
    18 ahead.A.gasoline.t03
                                   0             0             = 
    19 ahead.A.gasoline.t04
                                   0             0             = 
    20 ahead.A.diesel.t02
                                   0             0             = 
    21 ahead.A.diesel.t03
                                   0             0             = 
    22 ahead.A.diesel.t04
                                   0             0             = 
    23 behind.A.gasoline.t01
                                   0             0             = 
    24 behind.A.gasoline.t02
                                   0             0             = 
    25 behind.A.gasoline.t03
                                   0             0             = 
    26 behind.A.gasoline.t04
                                   0             0             = 
    27 behind.A.diesel.t01
                                   0             0             = 
    28 behind.A.diesel.t02
                                   0             0             = 
    29 behind.A.diesel.t03
                                   0             0             = 
    30 behind.A.diesel.t04
                                   0             0             = 
    31 balance.Plant.gasoline.t01
                             16.6667       16.6667             = 
    32 balance.Plant.gasoline.t02
                                   0             0             = 
    33 balance.Plant.gasoline.t03
                                   0             0             = 
    34 balance.Plant.gasoline.t04
                                   0             0             = 
    35 balance.Plant.diesel.t01
                             16.6667       16.6667             = 
    36 balance.Plant.diesel.t02
                                   0             0             = 
    37 balance.Plant.diesel.t03
                                   0             0             = 
    38 balance.Plant.diesel.t04
                                   0             0             = 
    39 demand.Depot.gasoline.d1
                             1.01883       1.01883             = 
    40 balance.Depot.gasoline.t01
                            0.761417      0.761417             = 
    41 balance.Depot.gasoline.t02
                                   0             0             = 
    42 balance.Depot.gasoline.t03
                                   0             0             = 
    43 balance.Depot.gasoline.t04
                                   0             0             = 
    44 demand.Depot.diesel.d1
                             1.22183       1.22183             = 
    45 balance.Depot.diesel.t01
                            0.761417      0.761417             = 
    46 balance.Depot.diesel.t02
                                   0             0             = 
    47 balance.Depot.diesel.t03
                                   0             0             = 
    48 balance.Depot.diesel.t04
                                   0             0             = 
    49 path.A.k01.t01
                                  -1            -1             = 
    50 path.A.k01.t02
                                   0             0             = 
    51 path.A.k02.t02
                                   0             0             = 
    52 path.A.k02.t03
                                   0             0             = 
    53 path.A.k03.t03
                                   0             0             = 
    54 path.A.k03.t04
                                   0             0             = 
    55 path.A.k04.t04
                                   0             0             = 
    56 counted.A.t01
                                   0             0             = 
    57 counted.A.t02
                                   0             0             = 
    58 counted.A.t03
                                   0             0             = 
    59 counted.A.t04
                                   0             0             = 
    60 made.A.k01                  0             0             = 
    61 made.A.k02                  0             0             = 
    62 made.A.k03                  0             0             = 
    63 nth_in.A.k01.t01
                                   0             0             = 
    64 nth_in.A.k01.t02
                                   0             0             = 
    65 nth_in.A.k02.t02
                                   0             0             = 
    66 nth_in.A.k02.t03
                                   0             0             = 
    67 nth_in.A.k03.t03
                                   0             0             = 
    68 all_in.A.gasoline.t01
                                   0             0             = 
    69 all_in.A.gasoline.t02
                                   0             0             = 
    70 all_in.A.gasoline.t03
                                   0             0             = 
    71 all_in.A.diesel.t01
                                   0             0             = 
    72 all_in.A.diesel.t02
                                   0             0             = 
    73 all_in.A.diesel.t03
                                   0             0             = 
    74 same_pack.A.k01.gasoline.t02
                                   0             0             = 
    75 same_pack.A.k01.gasoline.t03
                                   0             0             = 
    76 same_pack.A.k01.gasoline.t04
                                   0             0             = 
    77 same_pack.A.k01.diesel.t02
                                   0             0             = 
    78 same_pack.A.k01.diesel.t03
                                   0             0             = 
    79 same_pack.A.k01.diesel.t04
                                   0             0             = 
    80 same_pack.A.k02.gasoline.t03
                                   0             0             = 
    81 same_pack.A.k02.gasoline.t04
                                   0             0             = 
    82 same_pack.A.k02.diesel.t03
                                   0             0             = 
    83 same_pack.A.k02.diesel.t04
                                   0             0             = 
    84 same_pack.A.k03.gasoline.t04
                                   0             0             = 
    85 same_pack.A.k03.diesel.t04
                                   0             0             = 
    86 nth_out.A.k01.t02
                                   0             0             = 
    87 nth_out.A.k01.t03
                                   0             0             = 
    88 nth_out.A.k02.t03
                                   0             0             = 
    89 nth_out.A.k02.t04
                                   0             0             = 
    90 nth_out.A.k03.t04
                                   0             0             = 
    91 all_out.A.gasoline.t01
                                   0             0             = 
    92 all_out.A.gasoline.t02
                                   0             0             = 
    93 all_out.A.gasoline.t03
                                   0             0             = 
    94 all_out.A.gasoline.t04
                                   0             0             = 
    95 all_out.A.diesel.t02
                                   0             0             = 
    96 all_out.A.diesel.t03
                                   0             0             = 
    97 all_out.A.diesel.t04
                                   0             0             = 
    98 deadline.A.gasoline.t03
                                   1             1               
    99 deadline.A.diesel.t03
                                   1             1               
   100 sources.A.gasoline
                                   0             0             = 
   101 sources.A.diesel
                                   0             0             = 
   102 carrying.entered.A.gasoline
                                   0                           0 
   103 carrying.entered.A.diesel
                                  -1                           0 
   104 carrying.flushed.A.gasoline
                                  -1                           0 
   105 carrying.flushed.A.diesel
                                   0                           0 
   106 carrying.some.A.gasoline
                                   0                           0 
   107 carrying.some.A.diesel
                                   0                           0 
   108 carrying.none.A.gasoline
                                   0                           0 
   109 carrying.none.A.diesel
                                  -2                           0 
   110 changed.A.gasoline.diesel
                                   0             0             = 
   111 entry.A.diesel.x01
                                   0             0               
   112 using.each.A.for.Depot.n01.diesel
                                   0                           0 
   113 using.each.A.for.Depot.n02.diesel
                                   0                           0 
   114 using.carried.A.for.Depot.diesel
                           -0.455167                           0 
   115 using.needed.A.for.Depot.diesel
                                   0                           0 
   116 cover.Depot.gasoline
                            0.341833      0.341833               
   117 cover.Depot.diesel
                            0.544833      0.544833               

   No. Column name       Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 pump.A.gasoline.t01
                    *              0             0             1 
     2 pump.A.gasoline.t02
                    *              0             0             1 
     3 pump.A.gasoline.t03
                    *              0             0             1 
     4 pump.A.gasoline.t04
                    *              0             0             1 
     5 pump.A.diesel.t01
                    *              1             0             1 
     6 pump.A.diesel.t02
                    *              1             0             1 
     7 pump.A.diesel.t03
                    *              0             0             1 
     8 pump.A.diesel.t04
                    *              0             0             1 
     9 moves.A.t01  *              1             0             1 
    10 moves.A.t02  *              1             0             1 
    11 moves.A.t03  *              0             0             1 
    12 moves.A.t04  *              0             0             1 
    13 stay.A.c01.gasoline.t01
                                   0             0             1 
    14 stay.A.c01.gasoline.t02
                                   0             0             1 
    15 stay.A.c01.gasoline.t03
                                   0             0             1 
    16 stay.A.c01.gasoline.t04
                                   0             0             1 
    17 stay.A.c01.diesel.t02
                                   0             0             1 
    18 stay.A.c01.diesel.t03
                                   1             0             1 
    19 stay.A.c01.diesel.t04
                                   1             0             1 
    20 shift.A.c01.gasoline.t01
                                   1             0             1 
    21 shift.A.c01.gasoline.t02
                                   0             0             1 
    22 shift.A.c01.gasoline.t03
                                   0             0             1 
    23 shift.A.c01.gasoline.t04
                                   0             0             1 
    24 shift.A.c01.diesel.t02
                                   1             0             1 
    25 shift.A.c01.diesel.t03
                                   0             0             1 
    26 shift.A.c01.diesel.t04
                                   0             0             1 
    27 change.A.gasoline.gasoline.t01
                                   0             0             1 
    28 change.A.gasoline.gasoline.t02
                                   0             0             1 
    29 change.A.gasoline.gasoline.t03
                                   0             0             1 
    30 change.A.gasoline.gasoline.t04
                                   0             0             1 
    31 change.A.gasoline.diesel.t01
                                   1             0             1 
    32 change.A.gasoline.diesel.t02
                                   0             0             1 
    33 change.A.gasoline.diesel.t03
                                   0             0             1 
    34 change.A.gasoline.diesel.t04
                                   0             0             1 
    35 change.A.diesel.gasoline.t02
                                   0             0             1 
    36 change.A.diesel.gasoline.t03
                                   0             0             1 
    37 change.A.diesel.gasoline.t04
                                   0             0             1 
    38 change.A.diesel.diesel.t02
                                   1             0             1 
    39 change.A.diesel.diesel.t03
                                   0             0             1 
    40 change.A.diesel.diesel.t04
                                   0             0             1 
    41 level.Plant.gasoline.t01
                             16.6667             0               
    42 level.Plant.gasoline.t02
                             16.6667             0               
    43 level.Plant.gasoline.t03
                             16.6667             0               
    44 level.Plant.gasoline.t04
                             16.6667             0               
    45 level.Plant.diesel.t01
                             15.6667             0               
    46 level.Plant.diesel.t02
                             14.6667             0               
    47 level.Plant.diesel.t03
                             14.6667             0               
    48 level.Plant.diesel.t04
                             14.6667             0               
    49 lift.Depot.gasoline.d1.t01
                            0.254708             0      0.254708 
    50 lift.Depot.gasoline.d1.t02
                            0.254708             0      0.254708 
    51 lift.Depot.gasoline.d1.t03
                            0.254708             0      0.254708 
    52 lift.Depot.gasoline.d1.t04
                            0.254708             0      0.254708 
    53 level.Depot.gasoline.t01
                             1.50671     0.0844167       6.48142 
    54 level.Depot.gasoline.t02
                               1.252     0.0844167       6.48142 
    55 level.Depot.gasoline.t03
                            0.997292     0.0844167       6.48142 
    56 level.Depot.gasoline.t04
                            0.742583     0.0844167       6.48142 
    57 lift.Depot.diesel.d1.t01
                            0.305458             0      0.305458 
    58 lift.Depot.diesel.d1.t02
                            0.305458             0      0.305458 
    59 lift.Depot.diesel.d1.t03
                            0.305458             0      0.305458 
    60 lift.Depot.diesel.d1.t04
                            0.305458             0      0.305458 
    61 level.Depot.diesel.t01
                            0.455958     0.0844167       6.48142 
    62 level.Depot.diesel.t02
                              1.1505     0.0844167       6.48142 
    63 level.Depot.diesel.t03
                            0.845042     0.0844167       6.48142 
    64 level.Depot.diesel.t04
                            0.539583     0.0844167       6.48142 
    65 nth.A.k01.t01
                                   1             0             1 
    66 nth.A.k01.t02
                                   0             0             1 
    67 nth.A.k02.t02
                                   1             0             1 
    68 nth.A.k02.t03
                                   0             0             1 
    69 nth.A.k03.t03
                                   0             0             1 
    70 nth.A.k03.t04
                                   0             0             1 
    71 nth.A.k04.t04
                                   0             0             1 
    72 pause.A.k01.t01
                                   0             0             1 
    73 pause.A.k02.t02
                                   0             0             1 
    74 pause.A.k03.t03
                                   1             0             1 
    75 pause.A.k03.t04
                                   1             0             1 
    76 pause.A.k04.t04
                                   0             0             1 
    77 beyond.A.k01 *              1             0             1 
    78 beyond.A.k02 *              1             0             1 
    79 beyond.A.k03 *              0             0             1 
    80 goes_in.A.k01.gasoline.t01
                                   0             0             1 
    81 goes_in.A.k01.gasoline.t02
                                   0             0             1 
    82 goes_in.A.k01.diesel.t01
                                   1             0             1 
    83 goes_in.A.k01.diesel.t02
                                   0             0             1 
    84 goes_in.A.k02.gasoline.t02
                                   0             0             1 
    85 goes_in.A.k02.gasoline.t03
                                   0             0             1 
    86 goes_in.A.k02.diesel.t02
                                   1             0             1 
    87 goes_in.A.k02.diesel.t03
                                   0             0             1 
    88 goes_in.A.k03.gasoline.t03
                                   0             0             1 
    89 goes_in.A.k03.diesel.t03
                                   0             0             1 
    90 comes_out.A.k01.gasoline.t02
                                   0             0             1 
    91 comes_out.A.k01.gasoline.t03
                                   0             0             1 
    92 comes_out.A.k01.diesel.t02
                                   1             0             1 
    93 comes_out.A.k01.diesel.t03
                                   0             0             1 
    94 comes_out.A.k02.gasoline.t03
                                   0             0             1 
    95 comes_out.A.k02.gasoline.t04
                                   0             0             1 
    96 comes_out.A.k02.diesel.t03
                                   0             0             1 
    97 comes_out.A.k02.diesel.t04
                                   0             0             1 
    98 comes_out.A.k03.gasoline.t04
                                   0             0             1 
    99 comes_out.A.k03.diesel.t04
                                   0             0             1 
   100 ripe.A.k01.gasoline.t02
                                   0             0             1 
   101 ripe.A.k01.gasoline.t03
                                   0             0             1 
   102 ripe.A.k01.gasoline.t04
                                   0             0             1 
   103 ripe.A.k01.diesel.t02
                                   0             0             1 
   104 ripe.A.k01.diesel.t03
                                   0             0             1 
   105 ripe.A.k01.diesel.t04
                                   0             0             1 
   106 ripe.A.k02.gasoline.t03
                                   0             0             1 
   107 ripe.A.k02.gasoline.t04
                                   0             0             1 
   108 ripe.A.k02.diesel.t03
                                   1             0             1 
   109 ripe.A.k02.diesel.t04
                                   1             0             1 
   110 ripe.A.k03.gasoline.t04
                                   0             0             1 
   111 ripe.A.k03.diesel.t04
                                   0             0             1 
   112 through.A.gasoline
                                   0             0             3 
   113 through.A.diesel
                                   1             1             3 
   114 carries.A.gasoline
                    *              0             0             1 
   115 carries.A.diesel
                    *              1             1             = 
   116 changes.A.gasoline.diesel
                                   1             0               
   117 useful.A.for.Depot.n01.diesel
                            0.544833             0               
   118 useful.A.for.Depot.n02.diesel
                                   0             0               

Integer feasibility conditions:

KKT.PE: max.abs.err = 0.00e+00 on row 0
        max.rel.err = 0.00e+00 on row 0
        High quality

KKT.PB: max.abs.err = 0.00e+00 on row 0
        max.rel.err = 0.00e+00 on row 0
        High quality

End of output
