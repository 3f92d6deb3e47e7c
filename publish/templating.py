"""Fills the templates of reports and QGIS styles. Everything is escaped, so a user's text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..messages import Option, worded


def _by_keyword(option: Option) -> str:
    """Name an option neutrally, since a file is read outside the terminal, program or page that wrote it."""
    has_value = option.value is not None and option.value is not True
    return f"“{option.keyword} {option.value}”" if has_value else f"“{option.keyword}”"


_ENVIRONMENT = Environment(
    loader=PackageLoader("sootline.publish", "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: worded(value, _by_keyword),
)


def render(template: str, **values: object) -> str:
    """Fill a template. Every message that it prints has its options named by their keywords."""
    return _ENVIRONMENT.get_template(template).render(**values)
