"""The optimum of `problems.mixed_model`, as each solver writes it."""

SOLUTIONS = {
    "cbc": """\
Optimal - objective value 68.00000000
      0 item.x                 7                      -3
      1 item.y                 1                    -5.5
      2 item.z               2.5                    -2.2
      4 constant               1                     100
""",
    "cbc, with rows": """\
Optimal - objective value 68.00000000
      0 rule.room           19.5                       0
      1 rule.lead            4.5                       0
      2 rule.on                1                       0
      0 item.x                 7                      -3
      1 item.y                 1                    -5.5
      2 item.z               2.5                    -2.2
      3 item.unused            0                       0
      4 constant               1                     100
""",
    "highs": """\
Model status
Optimal

# Primal solution values
Feasible
Objective 68
# Columns 5
item.x 7
item.y 1
item.z 2.5
item.unused 0
constant 1
# Rows 3
rule.room 19.5
rule.lead 4.5
rule.on 1
""",
    "highs, sparse": """\
Model status
Optimal

# Primal solution values
Feasible
Objective 68
Objective_bound 67.9999
MIP_rel_gap 1.5e-06
# Columns -4 sparse
item.x 7 0
item.y 1 1
item.z 2.5 2
constant 1 4
""",
    "highs, pretty": """\
Columns
    Index Status        Lower        Upper       Primal         Dual  Type        Name
        0                   0          inf            7               Integer     item.x
        1                   0            1            1               Integer     item.y
        2                   0          2.5          2.5               Continuous  item.z
        3                   0          inf           -0               Continuous  item.unused
        4                   1            1            1               Continuous  constant
Rows
    Index Status        Lower        Upper       Primal         Dual  Name
        0                -inf           20         19.5               rule.room

Model status: Optimal

Objective value: 68
""",
    "scip": """\
solution status: optimal solution found
objective value:                                   68
item.y                                              1 \t(obj:-5.5)
constant                                            1 \t(obj:100)
item.x                                              7 \t(obj:-3)
item.z                                            2.5 \t(obj:-2.2)
""",
    "glpk": """\
c Problem:    pnetc
c Status:     INTEGER OPTIMAL
c
s mip 3 5 o 68
i 1 19.5
i 2 4.5
i 3 1
j 1 7
j 2 1
j 3 2.5
j 4 0
j 5 1
e o f
""",
    "glpk report": """\
Problem:    pnetc
Rows:       3
Columns:    5 (2 integer, 1 binary)
Status:     INTEGER OPTIMAL
Objective:  cost = 68 (MINimum)

   No.   Row name        Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 rule.room                19.5                          20

   No. Column name       Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 item.x
                    *              7             0
     2 item.y       *              1             0             1
     3 item.z                    2.5             0           2.5
     4 item.unused                 0             0
     5 constant                    1             1             =

End of output
""",
    "gurobi": """\
# Solution for model pnetc
# Objective value = 6.8e+01
item.x 7
item.y 1
item.z 2.5
item.unused 0
constant 1
""",
    "gurobi.json": """\
{ "SolutionInfo": { "Status": 2, "ObjVal": 68, "ObjBound": 67.999, "SolCount": 1},
"Vars": [ { "VarName": "item.x", "X": 7}, { "VarName": "item.y", "X": "1"}, { "VarName": "item.z", "X": 2.5},
{ "VarName": "constant", "X": 1}]}
""",
    "cplex": """\
<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header objectiveValue="68" solutionStatusValue="101" primalFeasible="1"/>
 <variables>
  <variable name="item.x" index="0" value="7"/>
  <variable name="item.y" index="1" value="1"/>
  <variable name="item.z" index="2" value="2.5"/>
  <variable name="item.unused" index="3" value="0"/>
  <variable name="constant" index="4" value="1"/>
 </variables>
</CPLEXSolution>
""",
    "xpress": """\
NAME          pnetc FREE
  C item.x                   7
  C item.y                   1
  C item.z                 2.5
  C item.unused              0
  C constant                 1
ENDATA
""",
}
