// What is wired to the Pico in the cab: an ST7789 or ILI9341 on SPI, its backlight, a buzzer and buttons.
// The panel follows the rules in docs/reference/hardware.md, and knows nothing of the firmware. panel.py is the other end.

const MS = 1e6;
const [COLUMNS, ROWS] = [240, 320]; // its memory is upright
const [SLPOUT, INVOFF, INVON, DISPON, CASET, RASET, RAMWR, MADCTL, COLMOD] = [
  0x11, 0x20, 0x21, 0x29, 0x2a, 0x2b, 0x2c, 0x36, 0x3a,
];
const [MY, MX, MV, BGR] = [0x80, 0x40, 0x20, 0x08];
const [SPI_FUNCTION, PWM_FUNCTION] = [1, 4];

// The fastest clock, and how the usual modules are made: glass that inverts, blue first, or mirrored.
const MODULES = {
  st7789: { fastestHz: 62.5e6, inverts: true, order: 0 },
  ili9341: { fastestHz: 10e6, inverts: false, order: MX | BGR },
};

// Bytes are let through at once and their time is made up after every few, which emulates faster.
// More than this would overrun the receive FIFO.
const BYTES_A_LUMP = 7;

class Panel {
  constructor(board, config) {
    Object.assign(this, { board, config, module: MODULES[config.panel] });
    this.memory = Uint16Array.from({ length: COLUMNS * ROWS }, (_, index) => index * 40503); // noise
    this.complaints = new Set();
    this.patches = []; // when each ended, and its columns and rows
    this.tones = []; // when each began and ended, and its pitch
    this.#reset();
    board.onStart = () => this.#wire();
    this.#wire();
  }

  /** In percent, or 0 while the panel shows nothing. A backlight pin that is not driven leaves it lit. */
  get light() {
    const pin = this.#pin('backlight_pin');
    if (!this.isAwake || !this.isOn) return 0;
    if (pin.functionSelect === PWM_FUNCTION) return Math.round(100 * this.#pwm('backlight_pin').duty);
    return pin.outputEnable && !pin.outputValue ? 0 : 100;
  }

  /** The glass, turned on its side, as RGB565 with the high byte first. */
  picture() {
    const bytes = Buffer.alloc(2 * this.memory.length);
    const flip = this.isInverted === this.module.inverts ? 0 : 0xffff;
    const isSwapped = (this.order ^ this.module.order) & BGR;
    for (let y = 0; y < COLUMNS; y++) {
      for (let x = 0; x < ROWS; x++) {
        const value = this.memory[x * COLUMNS + (this.module.order & MX ? y : COLUMNS - 1 - y)] ^ flip;
        const swapped = ((value & 31) << 11) | (value & 0x07e0) | (value >> 11);
        bytes.writeUInt16BE(isSwapped ? swapped : value, 2 * (y * ROWS + x));
      }
    }
    return bytes;
  }

  #pin(name) {
    return this.board.chip.gpio[this.config[name]];
  }

  #pwm(name) {
    const { chip } = this.board;
    const channel = chip.pwm.channels[(this.config[name] >> 1) & 7];
    const level = this.config[name] & 1 ? channel.cc >>> 16 : channel.cc & 0xffff;
    return { duty: Math.min(1, level / (channel.top + 1)), hz: chip.clkSys / (channel.div / 16) / (channel.top + 1) };
  }

  #wire() {
    const { chip, clock } = this.board;
    const spi = chip.spi[(this.config.sck_pin >> 3) & 1];
    const sent = clock.createAlarm(() => spi.completeTransmit(0));
    let owed = 0;
    spi.onTransmit = (byte) => {
      if (!this.#pin('cs_pin').outputValue) this.#receive(byte, spi);
      owed += 8e9 / spi.clockFrequency;
      if (spi.rxFIFO.itemCount < BYTES_A_LUMP) return spi.completeTransmit(0);
      sent.schedule(owed);
      owed = 0;
    };
    const reset = this.#pin('reset_pin');
    reset.addListener(() => reset.outputEnable && this.#reset());
    // Only the duty matters here, and rp2040js would spend its time on every edge.
    for (const channel of chip.pwm.channels) channel.updateEnable = () => {};
    const write = chip.pwm.writeUint32.bind(chip.pwm);
    chip.pwm.writeUint32 = (offset, value) => {
      write(offset, value);
      if ('buzzer_pin' in this.config) this.#listen();
    };
  }

  #listen() {
    const { duty, hz } = this.#pwm('buzzer_pin');
    const last = this.tones.at(-1);
    const isSounding = last?.ended === null;
    if (duty && !isSounding) this.tones.push({ began: this.board.now / MS, ended: null, hz });
    if (!duty && isSounding) last.ended = this.board.now / MS;
  }

  #reset() {
    Object.assign(this, { isAwake: false, isOn: false, isInverted: false, order: 0, format: 0x66 });
    Object.assign(this, { command: null, resetAt: this.board.now, readyAt: this.board.now + 5 * MS });
  }

  #receive(byte, spi) {
    if (!this.#pin('dc_pin').outputValue) return this.#obey(byte, spi);
    if (this.command === RAMWR) return this.#draw(byte);
    const values = (this.values = [...this.values, byte]);
    if (this.command === MADCTL) this.order = byte;
    if (this.command === COLMOD) this.format = byte;
    if (values.length < 4) return;
    this[this.command === CASET ? 'across' : 'down'] = [(values[0] << 8) | values[1], (values[2] << 8) | values[3]];
  }

  #obey(command, spi) {
    const { now } = this.board;
    const isWired = ['sck_pin', 'mosi_pin'].every((name) => this.#pin(name).functionSelect === SPI_FUNCTION);
    this.#expect(isWired && spi.dataBits === 8 && spi.spiMode === 0, 'SPI is not set up for it');
    this.#expect(spi.clockFrequency <= this.module.fastestHz, 'the clock is too fast');
    this.#expect(this.#pin('reset_pin').outputValue && now >= this.readyAt, 'a command came too soon');
    Object.assign(this, { command, values: [], highByte: null });
    if (command === SLPOUT) {
      this.#expect(now >= this.resetAt + 120 * MS, 'SLPOUT came within 120 ms of a reset');
      Object.assign(this, { isAwake: true, readyAt: now + 5 * MS });
    } else if (command === RAMWR) {
      this.#expect((this.format & 7) === 5, 'pixels came before RGB565 was chosen');
      [this.x, this.y] = [this.across[0], this.down[0]];
    } else if (command === INVON || command === INVOFF) this.isInverted = command === INVON;
    else if (command === DISPON) this.isOn = true;
    else this.#expect([CASET, RASET, MADCTL, COLMOD].includes(command), `command ${command} is unknown`);
  }

  #draw(byte) {
    if (this.highByte === null) return void (this.highByte = byte);
    const { order, across, down } = this;
    let [column, row] = order & MV ? [this.y, this.x] : [this.x, this.y];
    this.#expect(column < COLUMNS && row < ROWS && this.y <= down[1], 'a pixel fell outside its window');
    if (order & MX) column = COLUMNS - 1 - column;
    if (order & MY) row = ROWS - 1 - row;
    this.memory[row * COLUMNS + column] = (this.highByte << 8) | byte;
    this.highByte = null;
    if (++this.x <= across[1]) return;
    this.x = across[0];
    if (++this.y > down[1]) this.patches.push([this.board.now / MS, ...across, ...down]);
  }

  #expect(holds, complaint) {
    if (!holds) this.complaints.add(complaint);
  }
}

export function panelRequests(currentBoard) {
  let panel;
  return {
    fit_panel: ({ config }) => void (panel = new Panel(currentBoard(), config)),
    set_button: ({ pin, is_down }) => void currentBoard().chip.gpio[pin].setInputValue(!is_down),
    read_panel: () => ({ light: panel.light, pixels: panel.picture().toString('base64') }),
    read_cab: () => ({ patches: panel.patches.splice(0), tones: panel.tones, complaints: [...panel.complaints] }),
  };
}
