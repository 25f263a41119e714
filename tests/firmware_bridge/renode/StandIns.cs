// What Renode lacks: flash that takes time and can lose power, and the nRF52840's converter.
using System.Collections.Generic;
using System.IO;
using System.Linq;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.CPU;
using Antmicro.Renode.Peripherals.Memory;
using Antmicro.Renode.Time;

namespace Antmicro.Renode.Peripherals.StandIns
{
    public abstract class Flash : IDoubleWordPeripheral, IKnownSize
    {
        protected Flash(IMachine machine, MappedMemory flash)
        {
            this.machine = machine;
            this.flash = flash;
            Fill(0, (int)flash.Size, 0xFF);
        }

        // The power fails halfway through the erase or the block of this number from now on.
        public int CutAfter { get; set; }

        public ulong StallMs { get; set; }

        public long Size => 0x400 * (this is NrfFlash ? 4 : 1);

        public abstract uint ReadDoubleWord(long offset);

        public abstract void WriteDoubleWord(long offset, uint value);

        public virtual void Reset()
        {
            if(atTheCut != null)
            {
                flash.WriteBytes(0, atTheCut);
                atTheCut = null;
            }
        }

        protected byte[] Contents() => flash.ReadBytes(0, (int)flash.Size);

        protected void Fill(long start, int count, byte value)
        {
            flash.WriteBytes(start, Enumerable.Repeat(value, count).ToArray());
        }

        protected void BeginChange() => before = Contents();

        // A write can only clear bits. At a cut, the later half of what changed is undone.
        protected void EndChange(bool isErase)
        {
            var after = Contents();
            var changed = new List<int>();
            for(var at = 0; at < after.Length; at++)
            {
                if(after[at] != before[at])
                {
                    changed.Add(at);
                    after[at] &= isErase ? (byte)0xFF : before[at];
                    flash.WriteByte(at, after[at]);
                }
            }
            if(CutAfter > 0 && --CutAfter == 0)
            {
                changed.Skip(changed.Count / 2).ToList().ForEach(at => after[at] = before[at]);
                atTheCut = after;
                machine.RequestReset();
            }
        }

        protected readonly IMachine machine;
        protected readonly MappedMemory flash;
        private byte[] before, atTheCut;
    }

    public class Stm32Flash : Flash
    {
        public Stm32Flash(IMachine machine, MappedMemory flash) : base(machine, flash)
        {
            StallMs = 2000;
        }

        public override uint ReadDoubleWord(long offset)
        {
            return offset == 0x10 ? control : offset == 0x0C && hidden != null ? 1U << 16 : 0;
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            if(offset == 0x04)
            {
                control = key == 0x45670123 && value == 0xCDEF89AB ? 0 : control;
                key = value;
            }
            if(offset != 0x10 || control == Locked)
            {
                return;
            }
            if(((control ^ value) & 1) != 0)
            {
                if((value & 1) != 0) { BeginChange(); } else { EndChange(false); }
            }
            control = value & ~(1U << 16);
            if((value & 0x10002) == 0x10002)
            {
                Erase((int)(value >> 3 & 15));
            }
        }

        public override void Reset()
        {
            Reveal();
            base.Reset();
            control = Locked;
        }

        // A real part stalls on any read until it is done. Here all is an undefined instruction.
        private void Erase(int sector)
        {
            int[] startsKiB = {0, 16, 32, 48, 64, 128, 256, 384, 512};
            hidden = Contents();
            Fill(0, (int)flash.Size, 0xDE);
            machine.ScheduleAction(TimeInterval.FromMilliseconds(StallMs), _ =>
            {
                if(Reveal())
                {
                    BeginChange();
                    var start = 1024 * startsKiB[sector];
                    Fill(start, 1024 * startsKiB[sector + 1] - start, 0xFF);
                    EndChange(true);
                }
            });
        }

        private bool Reveal()
        {
            var contents = hidden;
            if(contents != null)
            {
                flash.WriteBytes(0, contents);
            }
            hidden = null;
            return contents != null;
        }

        private const uint Locked = 1U << 31;
        private uint control = Locked, key;
        private byte[] hidden;
    }

    public class NrfFlash : Flash
    {
        public NrfFlash(IMachine machine, MappedMemory flash) : base(machine, flash)
        {
        }

        public override uint ReadDoubleWord(long offset) => offset == 0x400 ? 1U : 0;

        public override void WriteDoubleWord(long offset, uint value)
        {
            if(offset == 0x504)
            {
                if(value != 0) { BeginChange(); } else { EndChange(mode == 2); }
                mode = value;
                erasedMs = 0;
            }
            partMs = offset == 0x51C ? value : partMs;
            if(offset == 0x518 && mode == 2)
            {
                if((erasedMs += partMs) >= 85)
                {
                    Fill(value, 4096, 0xFF);
                }
                // StallMs, if it is set, is a worse stall than the part's.
                var cpu = machine.SystemBus.GetCPUs().First();
                cpu.IsHalted = true;
                var stall = TimeInterval.FromMilliseconds(StallMs > 0 ? StallMs : partMs);
                machine.ScheduleAction(stall, _ => cpu.IsHalted = false);
            }
        }

        private uint mode, partMs, erasedMs;
    }

    // One channel, into a buffer of one value.
    public class NrfAdc : IDoubleWordPeripheral, IKnownSize
    {
        public NrfAdc(IMachine machine) => this.machine = machine;

        public long Size => 0x1000;

        public void FeedSample(string path, uint channel)
        {
            File.ReadAllLines(path).ToList().ForEach(line => counts.Enqueue(ushort.Parse(line)));
        }

        public uint ReadDoubleWord(long offset) => registers.GetValueOrDefault(offset);

        public void WriteDoubleWord(long offset, uint value)
        {
            registers[offset] = value;
            if(offset == 0x004 && ReadDoubleWord(0x000) == 1 && ReadDoubleWord(0x500) == 1)
            {
                var count = counts.Count > 0 ? counts.Dequeue() : (ushort)0;
                machine.SystemBus.WriteWord(ReadDoubleWord(0x62C), count);
                registers[0x000] = 0;
                registers[0x104] = 1;
            }
        }

        public void Reset()
        {
            registers.Clear();
            counts.Clear();
        }

        private readonly IMachine machine;
        private readonly Queue<ushort> counts = new Queue<ushort>();
        private readonly Dictionary<long, uint> registers = new Dictionary<long, uint>();
    }
}
