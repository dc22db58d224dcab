// A short cut through rp2040js's processor, which finds each instruction by trying some eighty in turn.
//
// This runs the common Thumb instructions for as long as they touch only memory, and stops short
// of anything else, which rp2040js then does. Results and cycle counts are the same as rp2040js's:
// A test compares the two on every opcode. The encodings are in the ARMv6-M manual, A5.2.

const FLASH = 0x10000000;
const RAM = 0x20000000;
const RAM_BYTES = 264 * 1024;
const FLASH_BYTES = 2 << 20;
const ROM_BYTES = 16 * 1024;
const [DIVIDER, DIVIDER_END] = [0xd0000060 | 0, 0xd000007c | 0]; // its registers, which every `%` uses
const [SP, LR, PC] = [13, 14, 15];

// The kinds of load and store, numbered as in the encoding with a register offset.
const [STR, STRH, STRB, LDRSB, LDR, LDRH, LDRB, LDRSH] = [0, 1, 2, 3, 4, 5, 6, 7];
const ALIGNMENT = Uint8Array.of(3, 1, 0, 0, 3, 1, 0, 1);

const views = ({ buffer }) => [new Uint8Array(buffer), new Uint16Array(buffer), new Int32Array(buffer)];

/**
 * Returns a function that runs `chip` for about `budget` cycles or fewer, and says how many it took.
 * It also stops at each address in the ROM that is among `stops`.
 */
export function fastCore(chip, cache, stops = []) {
  const { core } = chip;
  const r = new Int32Array(core.registers.buffer);
  const [ram8, ram16, ram32] = views(chip.sram);
  const [flash8, flash16, flash32] = views(chip.flash);
  const [, rom16] = views(chip.bootrom);
  let waited = 0; // cycles, on the flash cache, in this instruction

  function logical(result) {
    core.N = result < 0;
    core.Z = result === 0;
    return result;
  }

  function add(a, b, carry) {
    const sum = (a + b + carry) | 0;
    core.C = ((a & b) | ((a | b) & ~sum)) < 0;
    core.V = ((a ^ sum) & (b ^ sum)) < 0;
    return logical(sum);
  }

  function holds(condition) {
    switch (condition >> 1) {
      case 0: return core.Z;
      case 1: return core.C;
      case 2: return core.N;
      case 3: return core.V;
      case 4: return core.C && !core.Z;
      case 5: return core.N === core.V;
      default: return core.N === core.V && !core.Z;
    }
  }

  // These four return the cycles taken, or 0 if they have left the instruction undone.

  function transfer(kind, register, address) {
    const inRam = address >= RAM && address < RAM + RAM_BYTES;
    const inFlash = address >= FLASH && address < FLASH + FLASH_BYTES;
    if (address & ALIGNMENT[kind]) return 0;
    if (address >= DIVIDER && address < DIVIDER_END && (kind === LDR || kind === STR)) {
      if (kind === LDR) r[register] = chip.sio.readUint32(address & 0xff);
      else chip.sio.writeUint32(address & 0xff, r[register] >>> 0);
      return 1;
    }
    if (!(inRam || (inFlash && kind > STRB))) return 0;
    const at = address & 0xffffff;
    if (inFlash) waited += cache.wait(at);
    switch (kind) {
      case STR: ram32[at >> 2] = r[register]; break;
      case STRH: ram16[at >> 1] = r[register]; break;
      case STRB: ram8[at] = r[register]; break;
      case LDR: r[register] = inRam ? ram32[at >> 2] : flash32[at >> 2]; break;
      case LDRH: r[register] = inRam ? ram16[at >> 1] : flash16[at >> 1]; break;
      case LDRB: r[register] = inRam ? ram8[at] : flash8[at]; break;
      case LDRSB: r[register] = ((inRam ? ram8[at] : flash8[at]) << 24) >> 24; break;
      case LDRSH: r[register] = ((inRam ? ram16[at >> 1] : flash16[at >> 1]) << 16) >> 16; break;
    }
    return 2;
  }

  function transferMany(kind, base, registers) {
    let address = r[base];
    let cycles = 1;
    const start = address >= RAM || kind === STR ? RAM : FLASH;
    if (address & 3 || address < start || address > start + (start === RAM ? RAM_BYTES : FLASH_BYTES) - 32) return 0;
    for (let n = 0; n < 8; n++) if (registers & (1 << n)) { transfer(kind, n, address); address += 4; cycles++; }
    if (!(registers & (1 << base))) r[base] = address;
    return cycles;
  }

  function calculate(operation, d, operand) {
    switch (operation) {
      case 0x0: r[d] = logical(r[d] & operand); return 1; // ANDS
      case 0x1: r[d] = logical(r[d] ^ operand); return 1; // EORS
      case 0x2: // LSLS
        if (operand < 1 || operand > 31) return 0;
        core.C = r[d] << (operand - 1) < 0;
        r[d] = logical(r[d] << operand);
        return 1;
      case 0x3: case 0x4: // LSRS, ASRS
        if (operand < 1 || operand > 31) return 0;
        core.C = ((r[d] >> (operand - 1)) & 1) === 1;
        r[d] = logical(operation === 0x3 ? (r[d] >>> operand) | 0 : r[d] >> operand);
        return 1;
      case 0x5: r[d] = add(r[d], operand, core.C ? 1 : 0); return 1; // ADCS
      case 0x6: r[d] = add(r[d], ~operand, core.C ? 1 : 0); return 1; // SBCS
      case 0x8: logical(r[d] & operand); return 1; // TST
      case 0x9: r[d] = add(0, ~operand, 1); return 1; // RSBS
      case 0xa: add(r[d], ~operand, 1); return 1; // CMP
      case 0xc: r[d] = logical(r[d] | operand); return 1; // ORRS
      case 0xd: r[d] = logical(Math.imul(r[d], operand)); return 1; // MULS
      case 0xe: r[d] = logical(r[d] & ~operand); return 1; // BICS
      case 0xf: r[d] = logical(~operand); return 1; // MVNS
      default: return 0;
    }
  }

  function miscellaneous(opcode) {
    const source = r[(opcode >> 3) & 7];
    let top = (r[SP] - RAM) >> 2;
    let cycles = 1;
    if (top < 16 || top > RAM_BYTES / 4 - 16) return 0;
    switch ((opcode >> 8) & 15) {
      case 0x0: // ADD or SUB SP
        r[SP] += (opcode & 0x80 ? -4 : 4) * (opcode & 0x7f);
        return 1;
      case 0x2: { // SXTH, SXTB, UXTH, UXTB
        const unused = opcode & 0x40 ? 24 : 16;
        r[opcode & 7] = opcode & 0x80 ? (source << unused) >>> unused : (source << unused) >> unused;
        return 1;
      }
      case 0x4: case 0x5: // PUSH
        if (opcode & 0x100) ram32[--top] = r[LR];
        for (let n = 7; n >= 0; n--) if (opcode & (1 << n)) { ram32[--top] = r[n]; cycles++; }
        break;
      case 0xc: case 0xd: // POP
        if (opcode & 0x100 && core.IPSR) return 0; // it may be the return from an interrupt
        for (let n = 0; n < 8; n++) if (opcode & (1 << n)) { r[n] = ram32[top++]; cycles++; }
        if (opcode & 0x100) { r[PC] = ram32[top++] & ~1; cycles += 2; }
        break;
      default: return 0;
    }
    r[SP] = RAM + top * 4;
    return cycles;
  }

  return function run(budget) {
    let total = 0;
    while (total < budget) {
      const pc = r[PC];
      const code = pc >> 24 === FLASH >> 24 ? flash16 : pc >> 24 === RAM >> 24 ? ram16 : rom16;
      if (pc & 1 || (code === rom16 && (pc >>> 0 >= ROM_BYTES || stops.includes(pc)))) break;
      waited = code === flash16 ? cache.wait(pc & 0xffffff) : 0;
      const opcode = code[(pc & 0xffffff) >> 1];
      const d = opcode & 7, n = r[(opcode >> 3) & 7], upper = (opcode >> 8) & 7;
      const imm5 = (opcode >> 6) & 31, imm8 = opcode & 0xff;
      let cycles = 1;
      r[PC] = pc + 2;
      switch (opcode >> 11) {
        case 0x00: // LSLS
          if (imm5) core.C = n << (imm5 - 1) < 0;
          r[d] = logical(n << imm5);
          break;
        case 0x01: case 0x02: // LSRS, ASRS
          if (!imm5) { cycles = 0; break; }
          core.C = ((n >> (imm5 - 1)) & 1) === 1;
          r[d] = logical(opcode & 0x800 ? (n >>> imm5) | 0 : n >> imm5);
          break;
        case 0x03: { // ADDS, SUBS
          const operand = opcode & 0x400 ? imm5 & 7 : r[imm5 & 7];
          r[d] = opcode & 0x200 ? add(n, ~operand, 1) : add(n, operand, 0);
          break;
        }
        case 0x04: r[upper] = logical(imm8); break; // MOVS
        case 0x05: add(r[upper], ~imm8, 1); break; // CMP
        case 0x06: r[upper] = add(r[upper], imm8, 0); break; // ADDS
        case 0x07: r[upper] = add(r[upper], ~imm8, 1); break; // SUBS
        case 0x08: {
          const m = (opcode >> 3) & 15, high = d | ((opcode >> 4) & 8), operand = r[m];
          if (upper < 4) cycles = calculate(imm5 & 15, d, n);
          else if (m === PC || high === SP) cycles = 0;
          else if (upper === 5 && high !== PC) add(r[high], ~operand, 1); // CMP
          else if (upper === 4 && high !== PC) r[high] += operand; // ADD
          else if (upper === 6 && high !== PC) r[high] = operand; // MOV
          else if (upper === 6 || (upper === 7 && !d && !core.IPSR)) { // MOV PC, BX, BLX
            if (upper === 7 && opcode & 0x80) r[LR] = (pc + 2) | 1;
            r[PC] = (upper === 7 ? r[m] : operand) & ~1;
            cycles = 2;
          } else cycles = 0;
          break;
        }
        case 0x09: cycles = transfer(LDR, upper, ((pc + 4) & ~3) + imm8 * 4); break;
        case 0x0a: case 0x0b: cycles = transfer((opcode >> 9) & 7, d, (n + r[imm5 & 7]) | 0); break;
        case 0x0c: case 0x0d: cycles = transfer(opcode & 0x800 ? LDR : STR, d, (n + imm5 * 4) | 0); break;
        case 0x0e: case 0x0f: cycles = transfer(opcode & 0x800 ? LDRB : STRB, d, (n + imm5) | 0); break;
        case 0x10: case 0x11: cycles = transfer(opcode & 0x800 ? LDRH : STRH, d, (n + imm5 * 2) | 0); break;
        case 0x12: case 0x13: cycles = transfer(opcode & 0x800 ? LDR : STR, upper, r[SP] + imm8 * 4); break;
        case 0x15: r[upper] = r[SP] + imm8 * 4; break; // ADD from SP
        case 0x16: case 0x17: cycles = miscellaneous(opcode); break;
        case 0x18: case 0x19: cycles = transferMany(opcode & 0x800 ? LDR : STR, upper, imm8); break;
        case 0x1a: case 0x1b: { // B, on a condition whose lowest bit inverts it
          const condition = (opcode >> 8) & 15;
          if (condition >= 14) cycles = 0;
          else if (holds(condition) !== Boolean(condition & 1)) {
            r[PC] = pc + 4 + ((opcode << 24) >> 23);
            cycles = 2;
          }
          break;
        }
        case 0x1c: r[PC] = pc + 4 + ((opcode << 21) >> 20); cycles = 2; break; // B
        case 0x1e: { // BL, within 4 MB
          const second = code[((pc & 0xffffff) >> 1) + 1];
          if (second >> 11 !== 0x1f) { cycles = 0; break; }
          if (code === flash16) waited += cache.wait((pc & 0xffffff) + 2);
          r[LR] = (pc + 4) | 1;
          r[PC] = pc + 4 + ((opcode << 21) >> 9) + (second & 0x7ff) * 2;
          cycles = 3;
          break;
        }
        default: cycles = 0;
      }
      total += cycles + waited;
      if (!cycles) {
        r[PC] = pc;
        break;
      }
    }
    return total;
  };
}
