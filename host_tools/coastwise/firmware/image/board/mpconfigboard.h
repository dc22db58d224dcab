// A Raspberry Pi Pico, with the interpreter set up for the unit. All else is as in stock MicroPython.

#define MICROPY_HW_BOARD_NAME "Raspberry Pi Pico"

// As in the RPI_PICO build, so that either finds the other's files.
#define MICROPY_HW_FLASH_STORAGE_BYTES (1408 * 1024)

// With threads, each allocation takes a lock and each call asks which core it is on.
#define MICROPY_PY_THREAD (0)

// It remembers where in its table each name was last found. The usual 128 bytes hold too few names.
#define MICROPY_OPT_MAP_LOOKUP_CACHE_SIZE (2048)
