"""The rows of the 2015 paper's tables, each with its published figures for Babel Turkish."""

# System, query and normalisation; MTWV for all, IV and OOV keywords.
TABLE_1 = {
    "sym_bin_sto_paper": (("Sym", "Bin", "STO"), (0.0213, 0.0260, 0.0098)),
    "sym_avg_sto_paper": (("Sym", "Avg", "STO"), (0.0213, 0.0266, 0.0098)),
    "symsup_bin_sto_paper": (("Sym-Sup", "Bin", "STO"), (0.0227, 0.0237, 0.0228)),
    "symsup_avg_sto_paper": (("Sym-Sup", "Avg", "STO"), (0.0259, 0.0297, 0.0216)),
    "sdtw_bin_sto_paper": (("sDTW", "Bin", "STO"), (0.1036, 0.1076, 0.0940)),
    "sdtw_avg_sto_paper": (("sDTW", "Avg", "STO"), (0.0780, 0.0903, 0.0478)),
    "sdtw_bin_lin_paper": (("sDTW", "Bin", "Lin"), (0.1174, 0.1127, 0.1388)),
    "sdtw_avg_lin_paper": (("sDTW", "Avg", "Lin"), (0.1128, 0.1125, 0.1217)),
}
# MTWV for all, IV and OOV keywords; MTWV*; and then OTWV and STWV as MTWV.
TABLE_2 = {
    "L": ("L", (0.3745, 0.4500, 0.1887, 0.3764, 0.4157, 0.4896, 0.2240, 0.6624, 0.7567, 0.4220)),
    "L+PP_paper": (
        "L+PP",
        (0.3625, 0.4233, 0.2250, 0.3674, 0.4845, 0.5390, 0.3455, 0.7115, 0.7725, 0.5560),
    ),
    "L+PP_oov_paper": (
        "L+PP (OOV)",
        (0.3820, 0.4500, 0.2250, 0.3866, 0.4490, 0.4896, 0.3455, 0.7002, 0.7567, 0.5560),
    ),
}
