//! The elements around each node of a patch, as they change. One allocation holds them all.

/// Room for a node's elements at first. A lattice node has 24.
const FIRST_ROOM: u32 = 32;

#[derive(Default)]
pub(crate) struct Balls {
    places: Vec<Place>,
    /// It never shrinks, so that a patch need not clear it. The first `used` are given out.
    pool: Vec<u32>,
    used: usize,
}

#[derive(Clone, Copy)]
struct Place {
    start: u32,
    len: u32,
    room: u32,
}

impl Balls {
    /// Starts again with these elements, each node's in ascending order.
    pub fn fill(&mut self, nodes: usize, elements: &[[u32; 4]]) {
        self.places.clear();
        self.places.extend((0..nodes as u32).map(|node| Place { start: node * FIRST_ROOM, len: 0, room: FIRST_ROOM }));
        self.used = 0;
        self.give_out(nodes as u32 * FIRST_ROOM);
        (0..).zip(elements).for_each(|(element, &nodes)| self.add(nodes, element));
    }

    fn give_out(&mut self, room: u32) -> u32 {
        let start = self.used as u32;
        self.used += room as usize;
        self.pool.resize(self.pool.len().max(self.used), 0);
        start
    }

    #[cold]
    fn with_room(&mut self, node: u32) -> Place {
        let Place { start, len, room } = self.places[node as usize];
        if len == room {
            let end = self.give_out(2 * room);
            self.pool.copy_within(start as usize..(start + len) as usize, end as usize);
            self.places[node as usize] = Place { start: end, len, room: 2 * room };
        }
        self.places[node as usize]
    }

    pub fn add_node(&mut self) {
        let start = self.give_out(FIRST_ROOM);
        self.places.push(Place { start, len: 0, room: FIRST_ROOM });
    }

    pub fn remove_last_node(&mut self) {
        self.places.pop();
    }

    #[inline]
    pub fn of(&self, node: u32) -> &[u32] {
        let Place { start, len, .. } = self.places[node as usize];
        &self.pool[start as usize..][..len as usize]
    }

    /// Adds an element at its four corners. All reads come first: a read may have to wait for every earlier write's address.
    #[inline(always)]
    pub fn add(&mut self, nodes: [u32; 4], element: u32) {
        let mut places = nodes.map(|node| self.places[node as usize]);
        if places.iter().fold(false, |any, place| any | (place.len == place.room)) {
            places = nodes.map(|node| self.with_room(node));
        }
        let (all, pool) = (&mut self.places[..], &mut self.pool[..]);
        for (node, place) in nodes.into_iter().zip(places) {
            all[node as usize].len = place.len + 1;
            pool[(place.start + place.len) as usize] = element;
        }
    }

    /// The last element takes its place.
    #[inline]
    pub fn remove(&mut self, node: u32, element: u32) {
        let place = &mut self.places[node as usize];
        let ball = &mut self.pool[place.start as usize..][..place.len as usize];
        if let Some(at) = ball.iter().position(|&other| other == element) {
            place.len -= 1;
            ball[at] = ball[place.len as usize];
        }
    }
}
