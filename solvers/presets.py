"""Raw options that suit one kind of solve, by solver. A search passes one as `SolverOptions.tuning`."""

_NO_EXTRAS = {
    "mip_heuristic_run_feasibility_jump": "false",
    "mip_heuristic_run_rens": "false",
    "mip_heuristic_run_rins": "false",
    "mip_heuristic_run_root_reduced_cost": "false",
    "mip_find_analytic_centre": "false",
    "mip_allow_cut_separation_at_nodes": "false",
    "mip_pool_soft_limit": "1",
}
# With a good start, HiGHS's own heuristics find nothing, and its rounds of cuts cost more than they gain.
PROOF = {"highs": {**_NO_EXTRAS, "mip_heuristic_effort": "0", "mip_pool_age_limit": "1"}}
# Many short solves gain more from branching than from HiGHS's cuts, restarts and searches of sub-problems.
SHORT_SOLVES = {
    "highs": {
        **_NO_EXTRAS,
        "mip_allow_restart": "false",
        "mip_detect_symmetry": "false",
        "mip_lp_age_limit": "0",
        "mip_pscost_minreliable": "0",
    }
}
LARGE_LP = {"highs": {"solver": "ipm", "run_crossover": "choose"}}  # the simplex method takes far longer
