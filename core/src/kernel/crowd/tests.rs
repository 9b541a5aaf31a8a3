//! The logic of each instruction set over plain models of its instructions, so that any machine tests it.

use std::{cell::RefCell, sync::Arc};

use rand::{Rng, RngExt, SeedableRng, rngs::StdRng};

use super::{
    Affine, Gfni, Masks, Matrices, Seats, Shuffle, Shuffles,
    matrices::Register,
    octet::{Octet, ROWS},
};
use crate::{
    Digest, Field, Query, Rows, Slab, Vector, Window,
    internal::Width,
    kernel::{MatrixJob, batch::sorted_terms, portable::Portable, selection::Selection},
};

fn each_byte(data: [u64; 4], change: impl Fn(u8) -> u8) -> [u64; 4] {
    data.map(|word| u64::from_le_bytes(word.to_le_bytes().map(&change)))
}

/// `GF2P8AFFINEQB` with a constant of 0, as Intel's manual defines it.
impl Affine for Portable {
    fn affine(self, data: [u64; 4], matrix: u64) -> [u64; 4] {
        let bit = |byte: u8, i: usize| (matrix.to_le_bytes()[7 - i] & byte).count_ones() as u8 % 2;
        each_byte(data, |byte| (0..8).map(|i| bit(byte, i) << i).sum())
    }
}

impl Shuffle for Portable {
    fn look_up(self, table: &[u8; 16], places: [u64; 4]) -> [u64; 4] {
        each_byte(places, |place| table[usize::from(place)])
    }
}

fn random_files(random: &mut StdRng, count: usize) -> Vec<Vec<u8>> {
    let mut files = vec![Vec::new(); count];
    for file in &mut files {
        file.resize(random.random_range(0..200), 0);
        random.fill_bytes(file);
    }
    files
}

/// The answer, through matrices, to a query with one term in each row.
fn answer(isa: impl Matrices, slab: &Slab, vectors: &[Vec<u128>]) -> Vec<u8> {
    let mut rows = Rows::new(Field::GF2, vectors[0].len(), 1);
    for elements in vectors {
        rows.push([(0, &Vector::from_elements(Field::GF2, elements).unwrap())]);
    }
    let queries = [Arc::new(Query::new("d", Digest::of(b""), Window::new(0, 200), rows))];
    let slabs = Selection::of(&[(0, slab)], None, Width::Full);
    let mut seats = Seats::new(0..200, 0);
    seats.take(&sorted_terms(&queries));
    seats.adding(&queries, 0, &slabs, &|| false).run(isa);
    let mut answers = [vec![0; 200 * vectors.len()]];
    seats.vacate(|_| true, &mut answers, 200);
    let [answer] = answers;
    answer
}

fn slab_of(files: &[Vec<u8>]) -> Slab {
    Slab::from_files(&files.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap()
}

#[test]
fn the_logic_of_every_instruction_set_equals_the_naive_sum() {
    let mut random = StdRng::seed_from_u64(1);
    for (rows, count) in [(1, 1), (8, 9), (9, 64), (16, 65), (27, 150)] {
        let files = random_files(&mut random, count);
        let mut vector = |_| (0..count).map(|_| random.random_range(0..2)).collect();
        let vectors: Vec<Vec<u128>> = (0..rows).map(&mut vector).collect();
        let mut expected = vec![0; 200 * rows];
        for (sum, vector) in expected.chunks_mut(200).zip(&vectors) {
            for (file, _) in files.iter().zip(vector).filter(|&(_, &coefficient)| coefficient == 1)
            {
                sum.iter_mut().zip(file).for_each(|(sum, byte)| *sum ^= byte);
            }
        }
        let slab = slab_of(&files);
        assert!(answer(Gfni(Portable), &slab, &vectors) == expected, "GFNI, {rows} rows");
        assert!(answer(Shuffles(Portable), &slab, &vectors) == expected, "shuffles, {rows} rows");
        assert!(answer(Masks, &slab, &vectors) == expected, "masks, {rows} rows");
    }
}

/// Only notes the data that it is asked to multiply, in order.
#[derive(Clone, Copy)]
struct Tracer<'a>(&'a RefCell<Vec<[u64; 4]>>);

impl Matrices for Tracer<'_> {
    type Simd = Portable;
    type Matrix = ();
    type Operand = [u64; 4];
    const TAKES_TWO: bool = true;

    fn simd(self) -> Portable {
        Portable
    }
    fn matrix(self, _: u64) {}
    fn operand(self, data: [u64; 4]) -> [u64; 4] {
        data
    }
    fn multiply(self, (): &(), operand: &[u64; 4]) -> Register<Self> {
        self.0.borrow_mut().push(*operand);
        [0; 4]
    }
}

#[test]
fn the_same_data_is_multiplied_in_the_same_order_whatever_the_coefficients() {
    let slab = slab_of(&random_files(&mut StdRng::seed_from_u64(2), 100));
    let [zeros, ones] = [0, 1].map(|coefficient| {
        let trace = RefCell::default();
        answer(Tracer(&trace), &slab, &vec![vec![coefficient; 100]; 20]);
        trace.into_inner()
    });
    assert!(zeros.len() > 1000 && zeros == ones);
}

#[test]
fn clearing_a_row_leaves_its_neighbours_whole() {
    let mut octet = Octet::new(2);
    octet.columns().as_flattened_mut().as_flattened_mut().fill(0xff);
    octet.clear(0b0010_0001);
    octet.read(|_, lines| {
        let expected: [u8; ROWS] = [0, 255, 255, 255, 255, 0, 255, 255];
        assert_eq!(*lines, expected.map(|byte| [byte; 64]));
    });
}
