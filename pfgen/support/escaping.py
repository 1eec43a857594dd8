"""Keeps users' names and text from becoming code in Verilog, C, Markdown or a spreadsheet."""

import re
import unicodedata
from collections.abc import Iterable

from pfgen.errors import PfgenError

ECP5_MACRO = "PFGEN_ECP5"
"""Defined, it makes the Verilog instantiate the ECP5's own multipliers."""

MAX_NAME_LENGTH = 64

_VERILOG_KEYWORDS = """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind bins
    binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config const
    constraint context continue cover covergroup coverpoint cross deassign default defparam design disable dist do edge
    else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface endmodule
    endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually expect
    export extends extern final first_match for force foreach forever fork forkjoin function generate genvar global
    highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input
    inside instance int integer interconnect interface intersect join join_any join_none large let liblist library
    local localparam logic longint macromodule mailbox matches medium modport module nand negedge nettype new nexttime
    nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority
    process program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand
    randc randcase randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran
    rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared semaphore sequence shortint
    shortreal showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct super
    supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran
    tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with
    untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within
    wone wor wreal xnor xor
"""
# C, C++ (which includes the same header) and the macros that their compilers and standard headers define.
_C_KEYWORDS = """
    alignas alignof and_eq asm auto bitand bitor bool catch char char8_t char16_t char32_t co_await co_return co_yield
    compl complex concept const_cast consteval constexpr constinit decltype delete double dynamic_cast errno explicit
    false float friend goto inline linux long mutable namespace noexcept not_eq nullptr operator or_eq private public
    register reinterpret_cast requires short size_t sizeof static_assert static_cast stderr stdin stdout switch template
    thread_local throw true try typeid typename typeof typeof_unqual unix using volatile wchar_t xor_eq
    int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t EOF I INFINITY NAN NULL
"""
RESERVED = frozenset((_VERILOG_KEYWORDS + _C_KEYWORDS).split())

# Tools obey a comment that starts with one of these words.
_DIRECTIVE = re.compile(r"(?i)\W*(verilator|synopsys|synthesis|pragma|cadence|altera|xilinx|exemplar|ambit|lint)")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def check_name(name: str) -> str:
    """Return a core's name if it can name a Verilog module, C functions and files as it is."""
    if name in RESERVED:
        raise PfgenError(f"The name {name!r} is a reserved word in Verilog or C. Try {name + '_core'!r}.")
    if identifier(name) != name:
        raise PfgenError(
            f"The name {name!r} cannot name a Verilog module. Use up to {MAX_NAME_LENGTH} ASCII letters and digits, "
            f"with a letter first and single underscores between them, such as {identifier(name)!r}."
        )
    return name


def identifier(name: str) -> str:
    """A spelling that is legal in Verilog and C: `θ` gives `theta`, and `reg` gives `reg_`."""
    spelt = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name)))
    word = "_".join(re.findall(r"[A-Za-z0-9]+", spelt))
    word = (word if word[:1].isalpha() else f"n{word}")[:MAX_NAME_LENGTH].rstrip("_")
    return f"{word}_" if word in RESERVED else word


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """An identifier for each name. They differ from each other and from `taken` even in upper case, as C macros are."""
    spellings = {name: identifier(name) for name in names}
    used = {word.lower() for word in taken}
    # Names that are legal already choose first, so that they keep their spelling.
    for name, word in sorted(spellings.items(), key=lambda pair: pair[0] != pair[1]):
        count = 1
        while spellings[name].lower() in used:
            count += 1
            spellings[name] = f"{word.rstrip('_')}_{count}"
        used.add(spellings[name].lower())
    return spellings


def _in_ascii(character: str) -> str:
    if character.isascii():
        return character
    if unicodedata.combining(character):
        return ""
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        letter = greek[2].replace("LAMDA", "LAMBDA")
        return letter.lower() if greek[1] == "SMALL" else letter.capitalize()
    return f"u{ord(character):04x}" if character.isalnum() else "_"


def one_line(text: str) -> str:
    """The text with a space for each line break, terminal escape or other control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def comment_text(text: str) -> str:
    """One line that is inert in a Verilog, C or Tcl comment of either kind."""
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?\?)(?=/)", " ", one_line(text)).rstrip()
    line = re.sub(r"(?i)(translate)_(?=off|on)", r"\1 ", line)
    if _DIRECTIVE.match(line):
        line = f"Note: {line}"
    return f"{line}." if line.endswith("\\") else line


def comment(text: str, prefix: str = "// ") -> str:
    """The lines of `text` as a comment, with no line end after the last."""
    return "\n".join((prefix + comment_text(line)).rstrip() for line in text.splitlines() or [""])


def markdown_text(text: str) -> str:
    """One line that Markdown shows as it is, also in a table's cell."""
    return re.sub(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))


def csv_cell(text: str) -> str:
    """A cell, quoted if need be, that a spreadsheet will not take for a formula. Signed numbers stay numbers."""
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text.strip()):
        text = f"'{text}"
    if re.search(r'[",;\t\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text
