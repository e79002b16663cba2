"""Names that figures, tables and the page share."""

from nlsw.notation import norm_text
from nlsw.verdict.setting import Setting


def error_name(setting: Setting) -> str:
    """Such as `H¹ error`."""
    return f"{norm_text(setting.norm)} error" if setting.norm else "error"


def judged_error(setting: Setting) -> str:
    return "largest " * (setting.measure == "max") + error_name(setting)
