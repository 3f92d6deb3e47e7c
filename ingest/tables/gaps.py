"""The words that stand in a column of numbers where there is no reading."""

NO_READING = r"(?i)[-?*/.×・ ]*|x|lost|missing|no .*|off|down|nil|欠測?|なし|無し?"
"""The commonest words and signs for a reading that could not be made. A scanned page may have only these."""
MISTYPED = r"[-+]?[OoIilSsBZzGgqDQ|!.,]+|(?i:[+-]?inf)"
"""Letters that may have been meant for figures, such as `l` and `O.S`."""

_REASONS = (
    "absent bad blank blurred broken clip clipped dead defective disturbed down empty fail failed failure faint faded "
    "fault faulty gap illegible indistinct inoperative invisible lost maintenance masked microseisms miss missed "
    "missing nil no noise noisy none not nothing obscured off offline offscale out outage overlap overlapped "
    "overlapping overload overloaded poor repair saturated saturation small smudged stopped tangled torn unavailable "
    "uncertain unclear undetermined unknown unread unreadable unrecorded weak "
    "fehlt ausgefallen gestört unleserlich manque manquant illisible panne perdu falta ilegible perdido manca "
    "illeggibile"
)
_BESIDE = (
    "too very in of on under by the order scale record recorded records recording trace paper sheet pen drum clock "
    "instrument power signal data reading read legible readable clear seen visible available operating working service"
)
_REASON = f"(?:{'|'.join(_REASONS.split())})"
_WORD = f"(?:{'|'.join((_REASONS + ' ' + _BESIDE).split())})"
_JAPANESE = (
    "欠|不明|不詳|不能|不可|不良|不鮮明|故障|停止|停電|休止|中止|調整|点検|修理|交換|紛失|微小|微弱|雑音|ノイズ|脈動|飽和|"
    "振り?切|重な|重複|なし|無し|無記録|無感|読めず|読めない|スケールアウト"
)
GAP = (
    rf"{NO_READING}|[-+?*/.×・ _=~]+|n[./]? ?[adr]\.?|(?:{_WORD}[-_ ,]+)*{_REASON}(?:[-_ ,]+{_WORD})*[.!]?"
    rf"|[^a-z〇一二三四五六七八九十]*(?:{_JAPANESE})[^a-z〇一二三四五六七八九十]*"
)
"""All that is known to mean no reading, in a cell that has no figures."""
