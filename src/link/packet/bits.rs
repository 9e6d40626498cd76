//! Numbers packed bit by bit, the highest bit first. Small ones take few bits, by exponential Golomb codes.

/// A list of values names the order of its code in so many bits.
const ORDER_BITS: u32 = 4;

#[derive(Default)]
pub struct Writer {
    pub bytes: Vec<u8>,
    pub bits: usize,
}

fn number_bits(value: u32, order: u32) -> u32 {
    2 * (value + (1 << order)).ilog2() + 1 - order
}

/// 0, -1, 1, -2... become 0, 1, 2, 3...
fn zigzag(value: i32) -> u32 {
    ((value << 1) ^ (value >> 31)) as u32
}

impl Writer {
    /// How many bits `write` takes.
    pub fn count(write: impl FnOnce(&mut Self)) -> usize {
        let mut writer = Self::default();
        write(&mut writer);
        writer.bits
    }

    /// Returns the flag, for what depends on it.
    pub fn flag(&mut self, flag: bool) -> bool {
        if self.bits.is_multiple_of(8) {
            self.bytes.push(0);
        }
        self.bytes[self.bits / 8] |= u8::from(flag) << (7 - self.bits % 8);
        self.bits += 1;
        flag
    }

    pub fn fixed(&mut self, value: u32, width: u32) {
        for bit in (0..width).rev() {
            self.flag(value >> bit & 1 == 1);
        }
    }

    /// A number below two to the power `order` takes `order` + 1 bits, and each doubling two more.
    pub fn number(&mut self, value: impl Into<u32>, order: u32) {
        let raised = value.into() + (1 << order);
        self.fixed(0, raised.ilog2() - order);
        self.fixed(raised, raised.ilog2() + 1);
    }

    /// A list of signed numbers, in the order of code that suits them.
    pub fn values(&mut self, values: &[i32]) {
        if !self.flag(!values.is_empty()) {
            return;
        }
        let bits = |&order: &u32| values.iter().map(|&value| number_bits(zigzag(value), order)).sum::<u32>();
        let order = (0..1 << ORDER_BITS).min_by_key(bits).unwrap_or_default();
        self.number(values.len() as u32 - 1, 2);
        self.fixed(order, ORDER_BITS);
        values.iter().for_each(|&value| self.number(zigzag(value), order));
    }
}

pub struct Reader<'a> {
    bytes: &'a [u8],
    bits: usize,
}

impl<'a> Reader<'a> {
    /// No number has more bits than this, so sums of a few cannot overflow.
    const WIDEST: u32 = 24;

    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, bits: 0 }
    }

    /// Whether only the padding of the last byte is left.
    pub fn is_done(&self) -> bool {
        self.bits.div_ceil(8) == self.bytes.len()
    }

    pub fn flag(&mut self) -> Option<bool> {
        let flag = self.bytes.get(self.bits / 8)? >> (7 - self.bits % 8) & 1 == 1;
        self.bits += 1;
        Some(flag)
    }

    pub fn fixed(&mut self, width: u32) -> Option<u32> {
        (0..width).try_fold(0, |value, _| Some(value << 1 | u32::from(self.flag()?)))
    }

    /// A number that is no more than `most`.
    pub fn number<T: TryFrom<u32>>(&mut self, order: u32, most: usize) -> Option<T> {
        let mut width = order;
        while !self.flag()? {
            width = Some(width + 1).filter(|&width| width < Self::WIDEST)?;
        }
        let value = (1 << width | self.fixed(width)?) - (1 << order);
        value.try_into().ok().filter(|_| value as usize <= most)
    }

    /// A list of no more than `most` values.
    pub fn values(&mut self, most: usize) -> Option<Vec<i32>> {
        if !self.flag()? {
            return Some(Vec::new());
        }
        let (last, order): (usize, _) = (self.number(2, most - 1)?, self.fixed(ORDER_BITS)?);
        let unzigzag = |folded: i32| (folded >> 1) ^ -(folded & 1);
        (0..=last).map(|_| self.number(order, usize::MAX).map(unzigzag)).collect()
    }
}
