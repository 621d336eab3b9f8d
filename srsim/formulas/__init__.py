"""The one language of measures and of the formulas in models: parse, evaluate, bound and compile. Not public."""

from srsim.formulas._bounds import (
    Observable as Observable,
    is_indicator as is_indicator,
    is_whole as is_whole,
    may_hold as may_hold,
    value_range as value_range,
)
from srsim.formulas._expression import (
    ARITHMETIC as ARITHMETIC,
    COMPARISONS as COMPARISONS,
    Expression as Expression,
    Operation as Operation,
    clock as clock,
    comparisons as comparisons,
    evaluate as evaluate,
    is_condition as is_condition,
    is_defined as is_defined,
    names as names,
    operation as operation,
    parts as parts,
    substituted as substituted,
)
from srsim.formulas._parser import (
    ExpressionReader as ExpressionReader,
    parse_formula as parse_formula,
    reading as reading,
    syntax_tree as syntax_tree,
    usable_name as usable_name,
)
from srsim.formulas._programs import OPCODES as OPCODES, Programs as Programs
from srsim.formulas._rational import (
    NotRationalError as NotRationalError,
    Polynomial as Polynomial,
    Ratio as Ratio,
    Variable as Variable,
    tied as tied,
    total_degree as total_degree,
)
