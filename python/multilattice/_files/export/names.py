"""Which names an exported function may have."""

from __future__ import annotations

import re
import unicodedata

from ..._base.warn import warn

MAX_LENGTH = 63  # That of a name in Fortran.
_KEYWORDS = """
    alignas alignof asm auto bool break case char const constexpr continue default do double else
    enum extern false float for goto i386 if inline int linux long main nullptr register restrict
    return short signed sizeof static static_assert struct switch thread_local true typedef typeof
    typeof_unqual union unix unsigned void volatile while
"""
# Each also has forms for other precisions, and for complex numbers.
_MATHEMATICS = """
    a?(cos|sin|tan)(h|pi)? atan2 abs arg cbrt ceil conj copysign drem erfc? exp(2|10|m1)? fabs fdim
    finite floor fma fmax fmin fmod frexp [lt]?gamma hypot ilogb imag [jy][01n] ldexp l{0,2}rint
    l{0,2}round log(2|10|1p|b)? modf nan nearbyint next(after|toward|up|down) pow pow10 proj real
    remainder remquo roundeven scalb(l?n)? significand sincos sqrt trunc signbit isinf isnan
    canonicalize [fd](add|sub|mul|div|fma|sqrt) f(max|min)(imum|mag)(_mag)?(_num)? u?fromfpx? llogb
    [gs]etpayload(sig)? totalorder(mag)? matherr
"""
# A function with a name of the C library would take its place in the whole program.
_LIBRARY = r"""
    fpclassify math_errhandling signgam INFINITY NAN NULL MAXFLOAT RAND_MAX MB_CUR_MAX
    (FP|M|MATH|HUGE|EXIT)_[A-Z0-9_]+ \w+_t (BIG|LITTLE|PDP)_ENDIAN BYTE_ORDER
    is(finite|normal|unordered|(greater|less)(equal)?|lessgreater|ascii)
    isw?(alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit)
    tow?(lower|upper|ascii) fe(clear|raise|test|hold)except fe[gs]et(env|round|exceptflag)
    feupdateenv v?(f|s|sn|as|d)?w?(printf|scanf) f?(get|put)w?(c|s|char) ungetc getline perror
    f?(open|close|read|write|seek|stat) fflush ftell feof ferror rewind remove rename tmpfile
    std(in|out|err) errno (c|m|re|v|aligned_)alloc alloca free abort (at|quick_)?exit system
    (get|put|set)env ato(f|i|l|ll) (l|ll|imax)?(abs|div) s?rand(om)? [a-z]rand48 qsort bsearch
    mem(chr|cmp|cpy|move|set|pcpy) b(cmp|copy|zero) r?index ffs(l|ll)? stpn?cpy
    strn?(cat|cmp|cpy|dup|len|casecmp) str(r?chr|c?spn|str|tok|pbrk|coll|xfrm|error|ftime|fmon)
    strto(d|f|ld|u?ll?) (c|asc|diff|gm|local|mk)?time clock signal raise setjmp longjmp setlocale
    fork exec[lv][ep]? pipe select sleep wait kill realpath getloadavg mks?temp d?c?gettext
    mblen mbs?towcs? wcs?tombs? posix_memalign fe(en|dis)ableexcept fe[gs]et(except|mode)
"""
_PRECISION = "([fl]|f(32|64|128)x?)?(_r)?"
_TAKEN = re.compile(
    "|".join(
        [*_KEYWORDS.split(), *_LIBRARY.split(), f"c?({'|'.join(_MATHEMATICS.split())}){_PRECISION}"]
    )
)


def checked_name(name: object) -> str:
    """Refuse a name that the user chose, if C cannot have it."""
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, not {type(name).__name__}")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or len(name) > MAX_LENGTH:
        raise ValueError(
            f"name must be up to {MAX_LENGTH} ASCII letters, digits and underscores, and begin "
            f"with a letter, not {name!r:.80}"
        )
    if _TAKEN.fullmatch(name):
        raise ValueError(f"name {name!r} belongs to C or its library; try '{name}_model'")
    return str.__str__(name)


def name_from_stem(stem: str) -> str:
    """Return the nearest name that C can have, with a warning if it is another."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", stem) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9_]+", "_", plain).lstrip("_")
    name = (name if name[:1].isalpha() else f"model_{name}".rstrip("_"))[:MAX_LENGTH]
    if _TAKEN.fullmatch(name):
        name = f"{name[: MAX_LENGTH - 6]}_model"
    if name != stem:
        warn(f"a C function cannot be named {stem!r}, so it is named {name}")
    return name
