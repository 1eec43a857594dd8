/* The firmware runs from the SoC's ROM. It sets each of its variables before use, so nothing is copied or cleared. */
INCLUDE generated/regions.ld
ENTRY(_start)

SECTIONS {
    .text : { *(.text.start) *(.text .text.* .rodata .rodata.* .srodata .srodata.*) } > rom
    .bss (NOLOAD) : { *(.sbss .sbss.* .bss .bss.*) } > sram
    /DISCARD/ : { *(.eh_frame) }
}

stack_top = ORIGIN(sram) + LENGTH(sram);
