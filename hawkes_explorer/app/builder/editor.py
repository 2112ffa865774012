"""The controls that edit a Design: one component and one link at a time."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from hawkes_explorer.app import forms
from hawkes_explorer.app.builder import families
from hawkes_explorer.app.builder.design import MAX_COMPONENTS, Design, Pair
from hawkes_explorer.app.builder.families import Family, Field, Spec
from hawkes_explorer.app.text import heading, help_line
from hawkes_explorer.durations import SECONDS, natural_unit

Edit = Callable[[Design], Design]


class SpecEditor(pn.viewable.Viewer):
    """A choice of family, and a control for each parameter of the one chosen."""

    def __init__(
        self,
        label: str,
        offered: Mapping[str, Family],
        change: Callable[[Callable[[Spec, Design], Spec]], None],
    ) -> None:
        super().__init__()
        self._offered, self._change, self._inputs = offered, change, forms.Inputs()
        self._fitted: Spec | None = None
        self.dragged = ""
        self.family = self._inputs.watch(forms.choice(label, [families.NONE], ""), self._switch)
        self.controls: dict[str, Any] = {}
        self._fields = forms.stack()
        self._shown: Family | None = None
        self.layout = forms.stack(self.family, self._fields)

    def show(self, spec: Spec, opened: Spec, time_unit: str | None) -> None:
        """`opened` is what stood here before any edit: a fitted curve stays on offer."""
        self._fitted = opened if opened.name == families.FITTED else None
        names = [name for name in self._offered if name != families.FITTED or self._fitted]
        self._inputs.write(self.family, spec.name, names)
        self.family.helper_text = spec.family.formula
        if another := spec.family is not self._shown:
            self.controls = {name: self._control(name, field) for name, field in spec.family.fields.items()}
        for name, field in spec.family.fields.items():
            value = spec.values[name]
            if field.slider:
                self.controls[name].param.update(
                    start=min(field.slider[0], value), end=max(field.slider[1], value)
                )
            self._inputs.write(self.controls[name], value if field.slider else field.write(value, time_unit))
        if another:  # Only now, since a widget can miss a value that is set just after it is shown.
            self._lay_out(spec.family)

    def _lay_out(self, family: Family) -> None:
        self._shown = family
        rows: list[Any] = []
        boxes = [self.controls[name] for name, field in family.fields.items() if not field.slider]
        for name, field in family.fields.items():
            if field.slider:
                rows += [self.controls[name], help_line(field.help, margin=(0, 12, 4, 12))]
        across = 1 if any(isinstance(field.default, tuple) for field in family.fields.values()) else 2
        self._fields.objects = rows + [
            forms.pair(*boxes[k : k + across]) for k in range(0, len(boxes), across)
        ]

    def _control(self, name: str, field: Field) -> Any:
        if field.slider is None:
            return self._inputs.watch(forms.entry(field.label, field.help), partial(self._type, name, field))
        slider = pmui.FloatSlider(
            label=field.label, step=0.01, size="small", sizing_mode="stretch_width", margin=(4, 14, 0, 12)
        )
        return self._inputs.watch(slider, partial(self._slide, name))

    def _slide(self, name: str, value: float) -> None:
        self.dragged = name
        self._change(lambda spec, _: spec.changed(**{name: value}))
        self.dragged = ""

    def _type(self, name: str, field: Field, text: str) -> None:
        self._change(lambda spec, design: spec.changed(**{name: field.read(text, design.opened.time_unit)}))

    def _switch(self, name: str) -> None:
        fitted = self._fitted if name == families.FITTED else None
        self._change(lambda spec, design: fitted or spec.switched(name, design.time_scale))

    def __panel__(self) -> pn.Column:
        return self.layout


class DesignEditor(pn.viewable.Viewer):
    """Hands each edit to `apply`, and is then told by `show` what the design has become."""

    def __init__(self, apply: Callable[[Edit], None]) -> None:
        super().__init__()
        self._apply, self._inputs = apply, forms.Inputs()
        self._rate_factor = 1.0
        watch = self._inputs.watch
        self.size = watch(
            forms.choice("Components D", [1], "How many kinds of event there are."),
            lambda size: apply(lambda design: design.resized(size)),
        )
        self.source = watch(forms.choice("Source", {"": 0}, "The event that comes first."), self._refresh)
        self.target = watch(forms.choice("Target", {"": 0}, "The kind that it affects."), self._refresh)
        self.component = watch(forms.choice("Component", {"": 0}, "The one edited below."), self._refresh)
        self.label = watch(forms.entry("Name", "As the plots show it."), self._rename)
        self.baseline = watch(forms.entry("Baseline μ", ""), self._set_baseline)
        self.kernel = SpecEditor("Kernel φ", families.KERNELS, self._change_kernel)
        self.function = SpecEditor("Mark function f", families.MARK_FUNCTIONS, self._change_function)
        self.law = SpecEditor("Marks", families.MARK_LAWS, self._change_law)
        self._pair_choice = forms.pair(self.source, self.target)

    @property
    def pair(self) -> Pair:
        return self.target.value, self.source.value

    @property
    def dragged(self) -> str:
        """Names the slider whose move is being applied, if one is."""
        return self.kernel.dragged and f"{self.kernel.dragged} {self.pair}"

    def pick(self, pair: Pair) -> None:
        """Edit another link."""
        self._inputs.write(self.target, pair[0])
        self._inputs.write(self.source, pair[1])
        self._refresh()

    def show(self, design: Design, opened: Design) -> None:
        self._inputs.write(self.size, len(design), list(range(1, max(MAX_COMPONENTS, len(design)) + 1)))
        indices = {name: index for index, name in enumerate(design.names)}
        for select in (self.source, self.target, self.component):
            self._inputs.write(select, min(select.value, len(design) - 1), indices)
        self._pair_choice.visible = self.component.visible = len(design) > 1
        self._show_component(design, opened, self.component.value)
        unit = design.opened.time_unit
        self.kernel.show(design.kernel(self.pair), opened.kernel(self.pair), unit)
        self.function.show(design.function(self.pair), opened.function(self.pair), unit)
        self.function.layout.visible = design.laws[self.source.value].part is not None

    def _show_component(self, design: Design, opened: Design, index: int) -> None:
        self._inputs.write(self.label, design.names[index])
        unit, self._rate_factor = rate_unit(opened)
        self._inputs.write(self.baseline, f"{design.baselines[index] * self._rate_factor:.4g}")
        varies = ", on average" if design.opened.profile is not None else ""
        self.baseline.helper_text = f"Events {unit} that nothing triggered{varies}."
        self.law.show(design.laws[index], opened.laws[min(index, len(opened) - 1)], None)

    def _refresh(self, *_: object) -> None:
        self._apply(lambda design: design)

    def _rename(self, name: str) -> None:
        self._apply(lambda design: design.with_name(self.component.value, name))

    def _set_baseline(self, text: str) -> None:
        read = partial(Field("The baseline", "", 0.0).read, text, None)
        self._apply(lambda design: design.with_baseline(self.component.value, read() / self._rate_factor))

    def _change_kernel(self, change: Callable[[Spec, Design], Spec]) -> None:
        self._apply(lambda design: design.with_kernel(self.pair, change(design.kernel(self.pair), design)))

    def _change_function(self, change: Callable[[Spec, Design], Spec]) -> None:
        self._apply(
            lambda design: design.with_function(self.pair, change(design.function(self.pair), design))
        )

    def _change_law(self, change: Callable[[Spec, Design], Spec]) -> None:
        index = self.component.value
        self._apply(lambda design: design.with_law(index, change(design.laws[index], design)))

    def __panel__(self) -> pn.Column:
        return forms.stack(
            self.size,
            heading("What an event triggers"),
            self._pair_choice,
            self.kernel,
            self.function,
            heading("What happens by itself"),
            self.component,
            forms.pair(self.label, self.baseline),
            self.law,
        )


def rate_unit(design: Design) -> tuple[str, float]:
    """Words for the unit in which the design's rates read best, and the factor that converts to it."""
    fastest = max(map(abs, design.baselines)) or 1.0
    unit, length = natural_unit(min(30 / fastest, SECONDS["d"]), design.opened.time_unit)
    words = {"ms": "a millisecond", "s": "a second", "min": "a minute", "h": "an hour", "d": "a day"}
    return words.get(unit, f"per {unit or 'unit of time'}"), length
