//! Connected components by union and find.

/// Items, numbered from 0, in pieces that grow by joining. A piece is named by its lowest item.
///
/// ```
/// let roots = aldini_model::Components::roots(5, [[4, 1], [3, 2], [2, 4]]);
/// assert_eq!(roots, [0, 1, 1, 1, 1]);
/// ```
///
/// # Panics
/// On an item that is not below their number.
#[derive(Debug, Clone)]
pub struct Components {
    parent: Vec<u32>,
}

impl Components {
    /// So many items, each a piece of its own.
    pub fn new(items: usize) -> Self {
        Self { parent: (0..items as u32).collect() }
    }

    /// The root of each of so many items, once these pairs are joined.
    pub fn roots(items: usize, pairs: impl IntoIterator<Item = [u32; 2]>) -> Vec<u32> {
        let mut pieces = Self::new(items);
        for [a, b] in pairs {
            pieces.join(a, b);
        }
        // A parent never comes after its child, so one pass reaches every root.
        let mut parent = pieces.parent;
        for item in 0..items {
            parent[item] = parent[parent[item] as usize];
        }
        parent
    }

    /// The lowest item joined to this one.
    #[inline]
    pub fn root(&mut self, mut item: u32) -> u32 {
        while self.parent[item as usize] != item {
            let grandparent = self.parent[self.parent[item as usize] as usize];
            self.parent[item as usize] = grandparent;
            item = grandparent;
        }
        item
    }

    /// Makes one piece of those of an element's corners.
    #[doc(hidden)]
    #[inline]
    pub fn join_all(&mut self, items: [u32; 4]) {
        let [a, b, c, d] = items.map(|item| self.parent[item as usize]);
        if (a ^ b) | (a ^ c) | (a ^ d) != 0 {
            let root = [b, c, d].into_iter().fold(a, |root, other| self.join(root, other));
            items.into_iter().for_each(|item| self.parent[item as usize] = root);
        }
    }

    /// Makes one piece of those of two items, and returns its root.
    #[inline]
    pub fn join(&mut self, a: u32, b: u32) -> u32 {
        let (a, b) = (self.root(a), self.root(b));
        self.parent[a.max(b) as usize] = a.min(b);
        a.min(b)
    }
}
