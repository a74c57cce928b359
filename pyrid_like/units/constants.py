"""Physical constants, in nm, ns, kJ/mol and K."""

AVOGADRO = 6.02214076e23  # per mol
GAS_CONSTANT = 8.31446261815324e-3  # kJ/mol/K
MILLIPASCAL_SECOND = AVOGADRO * 1e-24  # kJ/mol·ns/nm³
