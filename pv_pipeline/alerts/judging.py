"""What is news, given what has been told."""

import re

from pv_pipeline.alerts import conditions, incidents
from pv_pipeline.alerts.facts import SystemFacts
from pv_pipeline.alerts.news import RUN_FAILED, News
from pv_pipeline.alerts.state import Failure, Memory, State


def news_of(system: SystemFacts, memory: Memory) -> list[News]:
    """The memory takes the news as told."""
    is_blind = any(each.code in conditions.BLINDING for each in system.facts)
    news = list(conditions.refusals(system, memory, is_blind))
    if not is_blind:
        news += [*conditions.silence(system, memory), *incidents.follow(system, memory)]
    return news


def acknowledged(system: SystemFacts, news: News) -> bool:
    """Whether the user has acknowledged it since it was found."""
    facts = [each for each in system.facts if each.code == news.code and each.ongoing]
    return bool(facts) and not news.is_over and all(each.acknowledged for each in facts)


def failure_news(state: State, detail: str, systems: list[str]) -> list[News]:
    """Once for each cause. Its opening words tell it, less the numbers and paths, which vary."""
    cause = " ".join(re.sub(r"^[\w.]+Error: |\S*[\d/]\S*", "", detail).split()[:3])
    causes = state.failure.causes if state.failure else []
    state.failure = Failure(sorted({*causes, cause}), detail, systems)
    return [] if cause in causes else [News("began", RUN_FAILED, detail, RUN_FAILED)]


def recovery_news(state: State, left_out: set[str]) -> list[News]:
    """A run that left systems out says nothing of a failure that they may have caused."""
    failure = state.failure
    if not failure or (left_out.intersection(failure.systems) if failure.systems else left_out):
        return []
    state.failure = None
    detail = f"Runs go through again. The failure was: {failure.detail}"
    return [News("ended", RUN_FAILED, detail, RUN_FAILED)]
