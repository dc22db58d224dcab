// Runs every 16-bit opcode from random states on both fast_core.mjs and rp2040js, and prints how they
// compare. Usage: node check_fast_core.mjs FOLDER_OF_RP2040JS

import { pathToFileURL } from 'node:url';

import { fastCore } from '../../sim_hil/coastwise_hil/rig/fast_core.mjs';
import { FlashCache, readThrough } from '../../sim_hil/coastwise_hil/rig/flash_cache.mjs';

const { RP2040, ConsoleLogger, LogLevel } = await import(pathToFileURL(`${process.argv[2]}/dist/esm/index.js`));
const STATES_AN_OPCODE = 6;
const [FLASH, RAM, CODE, WINDOW] = [0x10000000, 0x20000000, 0x400, 0x800];
const DIVIDER = 0xd0000060;
const EDGES = [0, 1, 31, 32, 0x7fffffff, 0x80000000, 0xffffffff];

let seed = 1;
function random() {
  seed ^= seed << 13;
  seed ^= seed >>> 17;
  return (seed ^= seed << 5) >>> 0;
}

const VALUES = [
  random,
  () => EDGES[random() % EDGES.length],
  () => random() % 32,
  () => RAM + (random() % 256) * 4,
  () => FLASH + (random() % 1024),
  () => DIVIDER + (random() % 4) * 4,
];

const [fast, reference] = [new RP2040(), new RP2040()];
fast.logger = reference.logger = new ConsoleLogger(LogLevel.Error, false);
const caches = [new FlashCache(56), new FlashCache(56)];
const run = fastCore(fast, caches[0]);
const waited = readThrough(caches[1], reference);
const memory = Uint8Array.from({ length: WINDOW }, random);
const outcome = ({ core }, cycles) => [...core.registers, core.N, core.Z, core.C, core.V, cycles].join();
const ram = (chip) => Buffer.from(chip.sram.buffer, 0, WINDOW);

let compared = 0;
const differing = new Set();
for (let trial = 0; trial < 0x10000 * STATES_AN_OPCODE; trial++) {
  const opcode = trial & 0xffff;
  const registers = Array.from({ length: 16 }, () => VALUES[random() % VALUES.length]());
  const [second, flags] = [random() & 0xffff, random()];
  for (const chip of [fast, reference]) {
    chip.sram.set(memory);
    chip.flash.set(memory);
    chip.flashView.setUint32(CODE, opcode | (second << 16), true);
    chip.core.registers.set(registers);
    Object.assign(chip.core, { SP: RAM + 0x200, PC: FLASH + CODE, APSR: flags });
  }
  caches.forEach((cache) => cache.flush());
  const cycles = run(1);
  // Where the short cut declines, it must have changed nothing, and waited only for the opcode.
  const hasDeclined = cycles === 56;
  const expected = hasDeclined ? cycles : reference.core.executeInstruction() + waited();
  if (outcome(fast, cycles) !== outcome(reference, expected) || !ram(fast).equals(ram(reference))) {
    differing.add(opcode.toString(16));
  }
  if (!hasDeclined) compared++;
}
console.log(JSON.stringify({ compared, differing: [...differing] }));
