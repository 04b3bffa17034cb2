"""The evidence that a check reads: from fresh runs of a model, or from the user's forest.

It has two parts, since an assumption is either about a population that *waits* on its peak or about
its *search* for the portal. Each is gathered once, when a check first asks for it.

The *portal* is the fitter genotype beyond the valley, a *forest* is a recorded genealogy, and a
*tally* is the function by which a check reduces a run to a few sums.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from genealogy._regime import RegimeError
from genealogy.evidence.case import Case, departures
from genealogy.evidence.crossings import Crossings
from genealogy.evidence.model_free.generations import Generations
from genealogy.evidence.plan import Plan
from genealogy.evidence.search import RecordedSearch, Search, SimulatedSearch
from genealogy.evidence.subject import Settings, Subject
from genealogy.evidence.verdicts import Outcome
from genealogy.evidence.waiting import RecordedWaiting, SimulatedWaiting, Tally, Waiting
from genealogy.theory.for_checks.branching import BranchingTheory
from genealogy.until import UNTIL


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    subject: Subject
    settings: Settings
    waiting: Waiting
    #: By what ends a crossing: "discovery" or "takeover".
    searches: Mapping[str, Search]
    #: Predictions that take the place of the paper's, to judge the same data by.
    variant: BranchingTheory | None = None

    @classmethod
    def of(cls, subject: Subject, settings: Settings, tallies: Mapping[str, Tally]) -> "Evidence":
        waiting: Waiting
        searches: Mapping[str, Search]
        if subject.has_forest:
            waiting = RecordedWaiting(subject, tallies)
            searches = {until: RecordedSearch(subject, until) for until in UNTIL}
        else:
            waiting = SimulatedWaiting(subject, tallies, settings)
            searches = {until: SimulatedSearch(subject, settings, until) for until in UNTIL}
        return cls(subject=subject, settings=settings, waiting=waiting, searches=searches)

    def at_effort(self, effort: float, tallies: Mapping[str, Tally]) -> "Evidence":
        """With more runs of the waiting population, for these tallies, and longer searches."""
        settings = replace(self.settings, effort=effort)
        searches = {until: search.continued(settings) for until, search in self.searches.items()}
        waiting = self.waiting.continued(tallies, settings)
        return Evidence(subject=self.subject, settings=settings, waiting=waiting, searches=searches)

    @property
    def case(self) -> Case:
        return self.subject.case

    @property
    def theory(self) -> BranchingTheory:
        return self.variant or self.case.theory

    @property
    def adjusted_theory(self) -> BranchingTheory | None:
        """The predictions for the model's own life cycle, if that is not the paper's."""
        if not self.subject.has_model or not departures(self.case.model):
            return None
        try:
            return self.case.adjusted_theory(self.waiting.sizes)
        except RegimeError:
            return None

    @property
    def plan(self) -> Plan:
        """A check with a tally is judged only if there is one."""
        assert self.waiting.plan is not None
        return self.waiting.plan

    @property
    def crossings(self) -> Crossings:
        """To the discovery of the portal."""
        return self.searches["discovery"].crossings

    @property
    def generations(self) -> Generations:
        """The user's forest, for a method that uses no model."""
        return self.subject.recorded.generations

    def if_at_equilibrium(self, outcome: Outcome, relaxation_time: float | None = None) -> Outcome:
        """The outcome, but without its intervals if the burn-in was too short."""
        if self.waiting.reaches_equilibrium(relaxation_time or self.case.relaxation_time):
            return outcome
        findings = [finding.without_interval() for finding in outcome.findings]
        return Outcome(findings, [self.waiting.shortfall])
