"""`reportgen check`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from reportgen.cli.console import SpecPath, plain_errors, tell
from reportgen.errors import counted

if TYPE_CHECKING:
    from reportgen.pipeline.plan import AnalysisPlan, Plan


def check(spec: SpecPath) -> None:
    """Check a spec and its data, and print the plan without solving."""
    with plain_errors():
        from reportgen.pipeline.loading import load_spec
        from reportgen.pipeline.plan import make_plan

        plan = make_plan(load_spec(spec))
        tell(notice for notice in plan.notices if notice.warning)
        notes = [notice for notice in plan.notices if not notice.warning]
        print(*_outline(plan), *notes, f"{spec} is ready to run.", sep="\n")


def _outline(plan: "Plan") -> Iterator[str]:
    for name, planned in plan.inputs.items():
        yield f"{name}: {planned.spec.kind} from {planned.spec.file}; baseline weights: {planned.baseline}"
        for analysis in planned.analyses:
            yield f"  {_analysis(analysis)}"
            for title, item in analysis.classes.items():
                grid = "no parameter"
                if item.parameter:
                    grid = f"{counted(len(item.values), 'value')} of {item.parameter}"
                yield f"    {title} ({plan.spec.classes[title].kind}): {grid}; method: {item.method}"


def _analysis(analysis: "AnalysisPlan") -> str:
    from reportgen.inference.covariance import DenseCovariance
    from reportgen.inputs.groups import describe

    groups = analysis.groups
    facts = [f"K = {len(groups.labels):,}"]
    if len(groups.labels) == 1:
        facts.append("baseline only")
    elif isinstance(groups.covariance, DenseCovariance):
        facts.append("correlated")
    else:
        facts.append("independent")
    if groups.observations:
        facts.append(counted(groups.observations, "observation"))
    if analysis.overall:
        facts.append(f"scheme {analysis.overall.scheme} over {counted(analysis.overall.cells, 'cell')}")
    return f"analysis{describe(groups.by)}: {', '.join(facts)}"
