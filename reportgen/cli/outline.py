"""A plan as `check` prints it."""

from collections.abc import Iterator

from reportgen.analysis.plan import AnalysisPlan, Plan
from reportgen.errors import counted
from reportgen.inference.covariance import DenseCovariance
from reportgen.inputs.groups import describe


def outline(plan: Plan) -> Iterator[str]:
    """Yield a line for each input, analysis and class."""
    for name, planned in plan.inputs.items():
        yield f"{name}: {planned.spec.kind} from {planned.spec.file}; baseline weights: {planned.baseline}"
        for analysis in planned.analyses:
            yield f"  {_analysis(analysis)}"
            for title, item in analysis.classes.items():
                grid = "no parameter"
                if item.parameter:
                    grid = f"{counted(len(item.values), 'value')} of {item.parameter}"
                yield f"    {title} ({plan.spec.classes[title].kind}): {grid}; method: {item.method}"


def _analysis(analysis: AnalysisPlan) -> str:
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
