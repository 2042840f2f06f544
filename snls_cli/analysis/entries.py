"""What `snls rates` can be asked, and the records of its answer. Their fields are those of the JSON, in its order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from snls_cli.analysis.distributions import BlowUp, Histogram, MeanField, Spectrum, TimeAverages
from snls_cli.analysis.intervals import Mean
from snls_cli.analysis.orders import Estimate
from snls_cli.analysis.records import Hidden, IfPresent, Inline, Judged, Last, NoResult
from snls_cli.analysis.statement import Statement
from snls_cli.analysis.tails import ExponentialMoment, Tail
from snls_cli.engine.arrays import Array
from snls_cli.errors import InputError, suggestion
from snls_cli.problem.equation import Profile
from snls_cli.problem.norms import standard_norm
from snls_cli.studies.kinds.compared import STATISTICS, Compared
from snls_cli.studies.plan import Case, label

# The codes that cast no doubt on a number. `outside-theory` stands among the warnings, where released versions have it.
NOTES = ("outside-theory", "order-changes", "reaches-ends", "no-energy", "sparse-times")
# What would end a warning: a factor for each part of a study that it refines. `remedies.py` lists the parts.
Refinement = dict[str, float]


@dataclass(frozen=True)
class Question:
    """The options of `snls rates` that say what to measure."""

    time: str | None = None  # by default sup, if the study has the solution between 0 and T
    norm: str | None = None  # by default l2, if it was recorded
    moment: float = 2.0
    against: str = "reference"
    weak: str | None = None
    quantile: float | None = None  # in place of a moment
    exceeds: str | None = None  # a formula in tau and h
    levels: tuple[int, ...] | None = None
    alpha: tuple[float, ...] | None = None
    burn_in: float | None = None  # by default the study's
    timing: bool = False  # off by default, so that the same run always prints the same
    for_tables: bool = False  # leaves out the costly intervals that no table shows

    def __post_init__(self) -> None:
        for name, choices in (("time", ("sup", "final")), ("against", ("reference", "next"))):
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} is not known. {suggestion(str(getattr(self, name)), choices)}")
        if not 0 < self.moment <= 1000:
            raise InputError(f"the moment is {self.moment:g}. Give a number above 0 and at most 1000.")
        if self.quantile is not None and not 0 < self.quantile < 1:
            raise InputError(f"the quantile is {self.quantile:g}. Give a share between 0 and 1, such as 0.9.")
        if self.quantile is not None and self.moment != 2:
            raise InputError("a quantile takes the place of a moment. Give either --quantile or --moment.")
        if self.weak is not None and (self.quantile, self.exceeds) != (None, None):
            raise InputError("--quantile and --exceeds concern each path's strong error. Leave them out, or --weak.")
        if not all(0 <= alpha < math.inf for alpha in self.alpha or ()):
            raise InputError("an α is negative or not finite. Give numbers from 0 up.")
        if self.burn_in is not None and not 0 <= self.burn_in < math.inf:
            raise InputError(f"the burn-in is {self.burn_in:g}. Give a time from 0 to below T.")
        if self.norm is not None:
            try:
                object.__setattr__(self, "norm", standard_norm(str(self.norm)))
            except ValueError as error:
                raise InputError(str(error)) from None

    @classmethod
    def of(cls, case: Case, **options: Any) -> "Question":
        """The options, and the study's own `measure` for what they leave open."""
        own = dict(case.measure) if isinstance(case, Compared) else {}
        if options.keys() & set(STATISTICS):
            own = {key: value for key, value in own.items() if key not in STATISTICS}
        if "exceeds" in options:
            own.pop("weak", None)
        return cls(**own | options)


def as_flags(options: Mapping[str, Any]) -> list[str]:
    """The options of a question, as they are typed on the command line."""
    flags = []
    for name, value in options.items():
        if name != "timing" and value is not None:
            text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
            flags += [f"--{name.replace('_', '-')}", text]
    return flags


@dataclass(frozen=True)
class ResultWarning:
    code: str
    doubt: Hidden[str]  # what is wrong, in sentences that can stand in a paper: no code, flag or file name
    advice: Hidden[str] = ""  # what to do about it
    refinement: Hidden[Refinement] = field(default_factory=dict)
    message: str = field(init=False)  # the doubt and the advice
    remedy: list[str] | None = None  # the refinement, as values for --set
    about: Hidden[str] = ""  # the one statistic that it concerns, if it leaves the others alone

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", f"{self.doubt} {self.advice}".strip())

    @property
    def topic(self) -> str:
        return self.about or self.code


@dataclass(frozen=True)
class MeanChange:
    """The number of an evolution study that a probe changed most, with the interval of its `error_ratio`."""

    ratio_low: float
    ratio_high: float
    quantity: str
    t: float
    statistic: str


@dataclass(frozen=True)
class SchemeGap:
    """How far a user's scheme is from a built-in one. Its `error_ratio` is how much of that a finer step leaves."""

    ratio_low: float
    ratio_high: float
    gap: float
    built_in: str
    label: Hidden[str]  # of the user's scheme
    is_round_off: Hidden[bool] = False


@dataclass(frozen=True)
class BlowUpChange:
    shift: float  # of the probability of blow-up by the time T
    changed: int  # the paths that blow up in only one of the two runs
    paths: int


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What one probe of the audit changed."""

    order_shift: float = math.nan
    low: float = math.nan
    high: float = math.nan
    error_ratio: float = math.nan  # new over old, for the number that changed most
    level: IfPresent[int | None] = None  # whose error that is
    mean: Inline[MeanChange | None] = None
    scheme: Inline[SchemeGap | None] = None
    paths: int
    blow_up: IfPresent[BlowUpChange | None] = None
    means_not_checked: IfPresent[str | None] = None  # why only the blow-up was compared
    moved: list[str] = field(default_factory=list)  # the names of the numbers that changed beyond their tolerance
    reason: IfPresent[str | None] = None  # why nothing was compared
    alarm: Hidden[str | None] = None  # the change in words, if it deserves a warning
    size: Hidden[float] = 0.0  # of the change, in tolerances
    large: Hidden[dict[str, Array]] = field(default_factory=dict)  # for each name, where its change may be too large


@dataclass(frozen=True)
class AuditItem:
    """The worst finding among the probes of one name, such as those that refine τ and N in turn."""

    finding: Inline[Finding]
    refines: str  # what the probe with that finding refines
    turns: list[str]  # what each of the probes refines
    factor: int
    findings: Hidden[dict[str, Finding]]  # of each of the probes, by what it refines


@dataclass(frozen=True)
class SignedError:
    signed_error: float
    signed_low: float
    signed_high: float


@dataclass(frozen=True)
class Exceedance:
    """That a path's error is above the threshold."""

    threshold: float
    probability: float
    probability_low: float
    probability_high: float


@dataclass(frozen=True)
class ErrorGrowth:
    t: Array
    error: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class PathOrders:
    """Quantiles of the slopes that the single paths have."""

    q05: float
    q05_low: float
    q05_high: float
    median: float
    median_low: float
    median_high: float
    q95: float
    q95_low: float
    q95_high: float
    slopes: Hidden[NoResult[Array]]


@dataclass(frozen=True)
class SweepSlope:
    """Of log error on the logarithm of a swept number."""

    slope: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class LevelError:
    level: int
    tau: float
    N: int
    h: float
    varied: Inline[dict[str, float]]  # δ or ε, in a stability study
    scale: Hidden[float]  # the one of these that the order is measured against
    error: float
    low: float
    high: float
    signed: Inline[SignedError | None]  # of a weak error
    local_order: float
    fitted: bool
    failed_paths: int
    exceedance: Inline[Exceedance | None] = None
    over_time: IfPresent[ErrorGrowth | None] = None  # if the study has `times`
    cpu_seconds: IfPresent[float | None]  # for one path, if the question asks for it


@dataclass(frozen=True)
class Scheme:
    space: str
    time: str  # as the config spells it
    label: str  # as tables and legends name it
    runs: Hidden[str | None] = None  # where the steps of a user's scheme are made, if not in the back end

    @classmethod
    def of(cls, case: Case) -> Self:
        level = case.levels[0]
        own = case.own_schemes.get(level.time)
        return cls(level.space, level.time, case.scheme_label(level), own.runs if own else None)


@dataclass(frozen=True)
class Reference:
    tau: float
    N: int
    space: str
    time: str
    label: Hidden[str]


@dataclass(frozen=True)
class StrongMeasure:
    """The error is (E d^moment)^(1/moment), where d is a path's distance in this norm, or a quantile of d."""

    time: str
    norm: str
    moment: float
    against: str
    quantile: IfPresent[float | None] = None
    exceeds: IfPresent[str | None] = None  # the threshold of each level's `probability`


@dataclass(frozen=True)
class WeakMeasure:
    """The error is |E d|, where d is a path's difference in the functional `weak`: at T, or in its time average."""

    weak: str
    against: str
    burn_in: IfPresent[float | None] = None  # where that average starts


@dataclass(frozen=True, kw_only=True)
class Entry:
    """The result of one study. Every entry has the fields of an order, which are blank where its kind has none."""

    name: str
    parameters: dict[str, Any]  # the swept values, as the config gave them
    kind: str
    problem: Statement
    axis: str | None = None
    paths: int  # those that the numbers rest on
    levels: Sequence[LevelError] = ()
    order: float = math.nan
    order_low: float = math.nan
    order_high: float = math.nan
    guaranteed_order: float | None = None
    scheme: Scheme
    has_own_scheme: Hidden[bool] = False  # in a level or in the reference
    expect: Last[dict[str, float]] = field(default_factory=dict)
    warnings: Last[list[ResultWarning]]
    notes: Last[list[ResultWarning]] = field(default_factory=list)
    audit: Last[dict[str, AuditItem] | None] = None  # None if the study was not audited

    @property
    def shown_parameters(self) -> dict[str, Any]:
        """With the scheme's label in place of its name."""
        return {key: self.scheme.label if key == "scheme.time" else value for key, value in self.parameters.items()}

    @property
    def label(self) -> str:
        return label(self.name, self.shown_parameters)

    @property
    def codes(self) -> list[str]:
        return [warning.code for warning in self.warnings]

    @property
    def moved(self) -> list[str]:
        """The names of the numbers that a finer discretisation changes."""
        items = (item for name, item in (self.audit or {}).items() if name != "limit")
        return list(dict.fromkeys(name for item in items for each in item.findings.values() for name in each.moved))

    @property
    def has_order(self) -> bool:
        return math.isfinite(self.order)

    @property
    def has_result(self) -> bool:
        return self.paths > 0


@dataclass(frozen=True, kw_only=True)
class OrderEntry(Entry):
    """The result of a convergence or a stability study."""

    axis: str
    reference: Reference
    measure: StrongMeasure | WeakMeasure
    uneven_ratios: bool
    path_orders: PathOrders | None  # None for a weak error, and where there is no order
    sweep_slopes: IfPresent[dict[str, SweepSlope] | None] = None  # by the swept key, in a study with one level
    estimate: Hidden[Estimate]  # from which the levels and the order are taken
    perturbation: Hidden[Profile | None] = None  # of the initial data, in a stability study


@dataclass(frozen=True, kw_only=True)
class AuditedStatistics:
    """Those of an evolution study, over the paths that did not fail. A new one goes here, and is then audited."""

    t: Array
    means: Annotated[dict[str, Mean], Judged("the mean of {}")]
    log_exponential_moments: Annotated[list[ExponentialMoment], Judged(least_size=1, is_linear=True, warns="never")]
    time_averages: Annotated[TimeAverages, Judged("the time average of {}")]
    # The highest modes of a grid are hardly ever right.
    spectrum: Annotated[Spectrum | None, Judged(warns="never")]
    fields: IfPresent[Annotated[dict[str, MeanField] | None, Judged("the mean field {}")]]


@dataclass(frozen=True, kw_only=True)
class Statistics(AuditedStatistics):
    """With those that cannot be audited: the scheme's own errors, and what needs more paths than a probe has."""

    largest_charge_drift: Array
    largest_energy_drift: Array
    h1_tail: Tail
    histograms: dict[str, Histogram | None]


@dataclass(frozen=True, kw_only=True)
class EvolutionEntry(Entry):
    N: int
    tau: float
    evolution: Statistics | None  # None if every finished path failed
    blow_up: BlowUp | None  # None if no path is finished
    own_functionals: Hidden[tuple[str, ...]] = ()  # those of the config, then those that a user's scheme records
    not_audited: Last[list[str]] = field(default_factory=list)  # by the names that `moved` would give them
    asks_for_variances: Hidden[bool] = False  # whether the config has `fields` or a `precision`
    asks_for_moments: Hidden[bool] = False  # whether the config or the question gives α

    @property
    def reported_blow_up(self) -> BlowUp | None:
        """Tables and figures show the probability of blow-up only where it is expected or met, and can be told."""
        found = self.blow_up
        return found if found and not found.undetectable and (found.expected or found.blown_up[-1]) else None

    @property
    def has_result(self) -> bool:
        return self.paths > 0 or (self.blow_up is not None and self.blow_up.is_a_result)
