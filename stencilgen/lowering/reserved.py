"""Names that a field or parameter cannot have."""

import re

_WORDS = """
auto break case char const continue default do double else enum extern float for goto if inline int long
register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while
bool half quad complex imaginary uchar ushort uint ulong size_t ptrdiff_t intptr_t uintptr_t event_t sampler_t
global local constant private generic kernel read_only write_only read_write uniform pipe true false main
abs acos acosh all any asin asinh atan atan2 atanh barrier cbrt ceil clamp copysign cos cosh cross degrees
distance dot erf erfc exp exp2 exp10 expm1 fabs fdim floor fma fmax fmin fmod fract frexp hypot isfinite isinf
isnan ldexp length lgamma log log2 log10 log1p mad max min mix modf nan normalize pow pown powr prefetch printf
radians remainder rint rootn rotate round rsqrt select shuffle sign signbit sin sincos sinh smoothstep sqrt
step tan tanh tgamma trunc
""".split()  # noqa: SIM905

#: Taken by the templates and the loop nests. New ones must begin with an underscore, or they could break a spec.
_OURS = "real n i j k sy sz row parameters segments segment_count segment cell frame column lid gid".split()  # noqa: SIM905

_PATTERNS = (
    r"(u?char|u?short|u?int|u?long|float|double|half|bool)(2|3|4|8|16)",
    r"(get|native|half|convert|as|atomic|atom|async|cl|CL|CLK|FLT|DBL|M)_\w+",
    r"v(load|store)\w*|image\dd\w*|(segment|cell)_(inner|outer)|probe|shared_\d+",
    r"NAN|INFINITY|MAXFLOAT|NULL|HUGE_VALF?|SQRT|ABS|INLINE|STRIDE_[YZ]",
    r"CLANG_CPU|SCHEDULE_GPU",
)


def is_reserved(name: str) -> bool:
    return name in _WORDS or name in _OURS or any(re.fullmatch(pattern, name) for pattern in _PATTERNS)
