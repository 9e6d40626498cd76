//! The checksum of HDF5's own structures: Bob Jenkins's lookup3 (2006), with a seed of zero.

const BLOCK_BYTES: usize = 12;
const MIX_ROTATIONS: [u32; 6] = [4, 6, 8, 16, 19, 4];
const FINAL_ROTATIONS: [u32; 7] = [14, 11, 25, 16, 4, 14, 24];

/// `bytes`, which must not be empty, followed by their checksum.
pub fn with_lookup3(mut bytes: Vec<u8>) -> Vec<u8> {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    for (index, block) in bytes.chunks(BLOCK_BYTES).enumerate() {
        if index > 0 {
            mix(&mut state);
        }
        for (place, &byte) in block.iter().enumerate() {
            state[place / 4] = state[place / 4].wrapping_add(u32::from(byte) << (8 * (place % 4)));
        }
    }
    for (step, rotation) in FINAL_ROTATIONS.into_iter().enumerate() {
        let (own, before) = ((step + 2) % 3, state[(step + 1) % 3]);
        state[own] = (state[own] ^ before).wrapping_sub(before.rotate_left(rotation));
    }
    bytes.extend(state[2].to_le_bytes());
    bytes
}

fn mix(state: &mut [u32; 3]) {
    for (step, rotation) in MIX_ROTATIONS.into_iter().enumerate() {
        let [own, next, before] = [step, step + 1, step + 2].map(|index| index % 3);
        state[own] = state[own].wrapping_sub(state[before]) ^ state[before].rotate_left(rotation);
        state[before] = state[before].wrapping_add(state[next]);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_gives_the_value_that_its_author_published() {
        let summed = super::with_lookup3(b"Four score and seven years ago".to_vec());
        assert_eq!(summed[30..], 0x1777_0551_u32.to_le_bytes());
    }
}
