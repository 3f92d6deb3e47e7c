"""Okabe and Ito's colours, which stay apart under the common kinds of colour blindness."""

_BY_METHOD = {"published": "#666666", "file": "#666666", "omori": "#D55E00", "hypo": "#0072B2", "fitness": "#009E73"}
_BY_METHOD |= {"given": "#666666", "posterior": "#E69F00", "swarm": "#CC79A7", "bayes": "#56B4E9", "match": "#009E73"}
_OTHERS = ["#CC79A7", "#E69F00", "#56B4E9", "#0072B2", "#009E73", "#D55E00", "#000000"]


def colours(methods: list[str]) -> list[str]:
    """Return a colour for each run: its method's own, unless an earlier run has taken that."""
    chosen: list[str] = []
    for method in methods:
        free = [colour for colour in (_BY_METHOD.get(method), *_OTHERS) if colour and colour not in chosen]
        chosen.append(free[0] if free else _OTHERS[len(chosen) % len(_OTHERS)])
    return chosen
