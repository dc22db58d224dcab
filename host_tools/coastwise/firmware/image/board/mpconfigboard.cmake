set(PICO_BOARD "pico")
set(PICO_PLATFORM "rp2040")

# Code in flash runs through a cache of 16 KB, which the interpreter alone overflows. These files of
# py/ are the busiest in a profile of the unit. They run from RAM, at the cost of their size in heap.
set(IN_RAM bc gc map nlr nlrthumb obj objfun objgenerator objtype runtime vm)
list(APPEND MICROPY_DEF_BOARD PICO_DIVIDER_IN_RAM=1 PICO_MEM_IN_RAM=1) # each name looked up takes a division

list(TRANSFORM IN_RAM REPLACE "(.+)" "*/py/\\1.c.o*" OUTPUT_VARIABLE patterns)
list(JOIN patterns " " patterns)
file(READ ${MICROPY_PORT_DIR}/memmap_mp_rp2040.ld stock_script)
# MicroPython's own list matches nothing with this SDK, whose object files end in .o.
string(REPLACE "*gc.c.obj *vm.c.obj *parse.c.obj" "${patterns}" script "${stock_script}")
if(script STREQUAL stock_script)
    message(FATAL_ERROR "MicroPython's linker script no longer lists the files that run from RAM.")
endif()
file(GENERATE OUTPUT ${CMAKE_BINARY_DIR}/memmap.ld CONTENT "${script}")
cmake_language(DEFER CALL pico_set_linker_script ${MICROPY_TARGET} ${CMAKE_BINARY_DIR}/memmap.ld)
