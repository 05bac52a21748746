"""What the late orders' lead times were spent on."""

from simfactory.model.errors import InputError
from simfactory.report.capacity import in_hours
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, literal
from simfactory.report.subject import Subject
from simfactory.report.tables import records
from simfactory.report.wording import waited

_ORDERS_SHOWN = 12
_BAR_KEYS = ("y", "base", "x", "text", "hovertext")
# The legend's name and the colour for each cause. Any other is a wait of "Other".
_KINDS = {
    "work": ("Work", chart.SKY),
    "machine": ("Machine busy", "#F0865A"),
    "setup": ("Setup", "#F7D08A"),
    "closed": ("Closed hours", chart.STATE_COLOURS["off_shift"]),
    "crew": ("Crew or tool", "#E8A9CB"),
    "material": ("Material", "#D2B48C"),
    "predecessor": ("Another order", "#B9A5E2"),
    "breakdown": ("Breakdown", "#A9B2BD"),
    "maintenance": ("Maintenance", chart.GREEN),
    "other": ("Other", "#C9D97A"),
}


def lead_time_chart(subject: Subject) -> Chart:
    late = [order for order in records(subject.answers.late) if order["lead_time"]]
    if not (shown := late[:_ORDERS_SHOWN]):
        raise InputError("no complete order is late or at risk")
    scale, unit = in_hours(subject.timeline.clock)
    bars = dict[str, list[tuple[int, float, float, str, str]]]()
    for row, order in enumerate(shown):
        parts, done = [("work", "work", order["work"])], 0.0
        for wait in order["waited_for"]:
            kind = wait["cause"] if wait["cause"] in _KINDS else "other"
            parts.append((kind, waited(wait["cause"], wait["resource"]), wait["time"]))
        for kind, words, time in parts:
            hover = f"<b>{literal(order['id'])}</b><br>{literal(words)}: "
            bar = row, done * scale, time * scale, chart.label(words, 40)
            bars.setdefault(kind, []).append((*bar, hover + subject.timeline.span(time)))
            done += time
    data = [
        dict(zip(_BAR_KEYS, zip(*bars[kind], strict=True), strict=True))
        | {"type": "bar", "orientation": "h", "name": name, "hoverinfo": "text", "width": 0.75}
        | chart.text_inside(11)
        | {"marker": {"color": colour, "line": {"color": "white", "width": 1}}}
        for kind, (name, colour) in _KINDS.items()
        if kind in bars
    ]
    layout = chart.layout(
        95 + 30 * len(shown),
        chart.titled("From release to completion", unit),
        chart.row_axis([order["id"] for order in shown]),
        barmode="overlay",
        uniformtext={"mode": "hide", "minsize": 9},
        showlegend=True,
    )
    note = "Each order's work, then what it waited for, longest first. "
    note += f"These are the {len(shown)} worst of {len(late):,}." * (len(shown) < len(late))
    return Chart("Where their time went", note, data, layout)
