//! The head of a ranking, without sorting the rest.

use std::cmp::Ordering;

/// The first `count` items under a total `order`, sorted, in linear time and little memory.
pub fn best<T>(items: impl Iterator<Item = T>, count: usize, order: impl Fn(&T, &T) -> Ordering) -> Vec<T> {
    let mut kept = Vec::new();
    let mut pruned = false;
    for item in items {
        if pruned && order(&item, &kept[count]).is_ge() {
            continue;
        }
        kept.push(item);
        if kept.len() > 2 * count + 1 {
            kept.select_nth_unstable_by(count, &order);
            kept.truncate(count + 1);
            pruned = true;
        }
    }
    kept.sort_by(order);
    kept.truncate(count);
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_are_the_head_of_a_full_sort() {
        let scrambled = || (0..1000).map(|index| index * 7919 % 1000);
        for count in [0, 1, 7, 999, 2000] {
            assert!(best(scrambled(), count, i32::cmp).into_iter().eq((0..1000).take(count)));
        }
    }
}
