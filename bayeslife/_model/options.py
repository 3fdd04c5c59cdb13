"""The options of a model. `specify` takes them, and flags and saved fits follow from the table."""

from bayeslife._arguments.options import Option

MODEL_OPTIONS = {
    "family": Option(
        "Such as lognormal, average or 'cure(weibull)'; weibull by default.", label="Family"
    ),
    "prior": Option(
        "jeffreys, weak, matching, or such as 'shape=between(1.5, 3)'.", list[str], label="Prior"
    ),
    "fixed": Option("A parameter to hold, as in shape=2.", list[str]),
    "formula": Option(
        "Covariates, as in 'arrhenius(celsius)'; or a parameter's, as in 'shape=lot'.",
        list[str],
        label="Formula",
    ),
    "effect": Option(
        "What covariates multiply: time (the default) or hazard.", label="Covariates multiply"
    ),
    "exclude": Option("Units to leave out, as in celsius=200.", list[str], label="Leave out"),
    "missing": Option("drop leaves out the rows that lack a covariate.", label="Missing values"),
    "shape_formula": Option("Covariates that act on the shape.", label="Formula on the shape"),
    "schedule": Option("A file of steps: their start and stresses."),
    "group": Option("A column to pool across.", label="Pool across"),
    "components": Option("A mixture's components.", int),
}
SAMPLING_OPTIONS = {
    "method": Option("nuts, conjugate, quadrature, importance or auto.", label="Method"),
    "draws": Option("Draws in each chain; 1000 by default.", int),
    "chains": Option("Chains; 4 by default.", int),
    "seed": Option("The same seed gives the same draws.", int),
}
