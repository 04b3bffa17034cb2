"""Programs written against a release keep working: its names, flags and columns are pinned.

`interface.txt` may gain lines, and a line may gain options or columns. Nothing in it may be
removed or changed. After an addition, write it again with `python tests/test_interface.py`.
"""

import inspect
import warnings
from operator import attrgetter
from pathlib import Path

import genealogy as gn
from genealogy.cli import genealogy

PINNED = Path(__file__).with_name("interface.txt")
#: What docs/interface.md promises of each class. Their other attributes are internal.
MEMBERS = {
    "Barrier": "length width peak_fitness fitness",
    "Staircase": "blocks block_length width height length fitness",
    "FitnessTable": "length start portals alleles fitness",
    "FitnessFunction": "length start portals fitness tabulate",
    "Model": "landscape population_size mutation_rate reproduction replace sizes",
    "Forest": "parent birth death genotype genotypes fitness alive original_id columns nbytes end "
    "discrete record model seed replicate stopped crossed crossing_time finder notes",
    "Stream": "model seed replicate",
    "Report": "model seed regime summary times notes to_frame to_dict save_html",
    "Result": "name claim verdict effect interval tolerance data_needed findings epochs notes",
    "Finding": "quantity measure verdict estimate target tolerance measured predicted epoch",
}
MADE_BY_FUNCTIONS = {"Forest", "Stream", "Report"}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature([parameter for parameter in bare if parameter.name != "self"]))


def interface():
    for module in (gn, gn.theory, gn.plots):
        for name in sorted(module.__all__):
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Exception):
                yield f"{module.__name__}.{name} < {value.__base__.__name__}"
            elif callable(value) and name not in MADE_BY_FUNCTIONS:
                yield f"{module.__name__}.{name}{signature(value)}"
            else:
                yield f"{module.__name__}.{name}"
    for name, members in MEMBERS.items():
        for member in members.split():
            value = inspect.getattr_static(getattr(gn, name, None), member, None)
            yield f"{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"
    for name, command in sorted(genealogy.commands.items()):
        yield from (f"$ genealogy {name} {parameter.opts[0]}" for parameter in command.params)


def results():
    """The columns of each table, and the fields of each object, that the functions return."""
    model = gn.Model(gn.Barrier(3, 2, 2.0), population_size=20, mutation_rate=0.05)
    stairs = model.replace(landscape=gn.Staircase(2, 2, 2))
    forest, climb = gn.simulate(model, seed=1), gn.simulate(stairs, generations=50, seed=1)
    report = gn.validate(model, checks="poisson_offspring", effort=0.001, seed=1)
    subjects = {
        "crossings theory.crossing_time theory.discovery_probabilities theory.entropy_times": model,
        "theory.error_thresholds theory.peak_loss theory.quasispecies theory.scaling_laws": model,
        "epoch_times theory.epoch_times": stairs,
        "bushes epochs": climb,
        "coalescence_times finder_line fitness_history offspring_counts tally": forest,
        "local_peaks": gn.FitnessTable({"0": 1, "1": 2}),
        "Report.to_frame Report.to_dict": report,
    }
    returned = {
        name: attrgetter(name)(gn)(subject)
        for names, subject in subjects.items()
        for name in names.split()
    }
    for name in "theory.coalescence_law", "theory.discovery_curves":
        returned[name] = attrgetter(name)(gn)(model, generations=1)
    for name, result in sorted(returned.items()):
        yield f"{name} -> {' '.join(result.keys() if hasattr(result, 'keys') else vars(result))}"
    yield f"Report.times -> {' '.join(report.times[0]._fields)}"


def pinned():
    with warnings.catch_warnings(action="ignore", category=gn.theory.RegimeWarning):
        return [*interface(), *results()]


def test_the_public_interface_is_the_pinned_one():
    assert pinned() == PINNED.read_text().splitlines()


def test_every_promised_attribute_exists():
    model = gn.Model(gn.Barrier(2, 1, 1.5), population_size=2, mutation_rate=0.1)
    report = gn.validate(model, checks="poisson_offspring", effort=0.001, seed=1)
    examples = [
        model,
        model.landscape,
        gn.Staircase(2, 2, 2),
        gn.FitnessTable({"0": 1, "1": 2}),
        gn.FitnessFunction(sum, start="01"),
        gn.simulate(model, seed=1),
        gn.stream(model),
        report,
        report["poisson_offspring"],
        report["poisson_offspring"].findings[0],
    ]
    assert {type(example).__name__ for example in examples} == set(MEMBERS)
    for example in examples:
        assert set(MEMBERS[type(example).__name__].split()) <= set(dir(example))


if __name__ == "__main__":
    PINNED.write_text("\n".join(pinned()) + "\n")
