//! Reading an OBJ on all threads. Runs of vertices and faces mean the same wherever they stand, so they are read ahead.
//! All else, with any error and any index that counts back, is left for the reader that goes through the file in order.

use glam::Vec4;

use super::reader::{List, Reader};
use crate::base::{par_append, par_map};
use crate::io::text::{PART, Scanner};
use crate::mesh::NONE;

/// A shorter run is not worth keeping, in bytes.
const MIN_RUN: usize = PART / 64;

pub struct Run<'a> {
    /// Where its first keyword is.
    pub start: usize,
    end: Scanner<'a>,
    read: Reader<'a>,
}

pub fn read_ahead<'a>(scanner: &Scanner<'a>) -> impl Iterator<Item = Run<'a>> + use<'a> {
    let runs_in = |mut part: Scanner<'a>| {
        let mut runs = Vec::new();
        while part.has_more() {
            let length = part.rest().len();
            let mut run = Run { start: part.mark(), end: part.clone(), read: Reader::default() };
            while let Some(keyword) = part.next_word() {
                let is_geometry = run.read.geometry(keyword, &mut part);
                let Reader { positions, uvs, normals, .. } = &run.read;
                if is_geometry.is_err() || positions.is_relative || uvs.is_relative || normals.is_relative {
                    return runs;
                }
                while part.word().is_some() {}
                if !is_geometry.unwrap_or(false) {
                    break;
                }
                run.end.take_over(&part);
            }
            runs.extend((length - run.end.rest().len() >= MIN_RUN).then_some(run));
        }
        runs
    };
    par_map(scanner.parts(), runs_in).into_iter().flatten()
}

impl<T: Copy + Send + Sync> List<T> {
    fn append(&mut self, other: &Self) {
        par_append(&mut self.values, &other.values);
        if other.furthest.map(|own| own.0) > self.furthest.map(|own| own.0) {
            self.furthest = other.furthest;
        }
    }
}

impl<'a> Reader<'a> {
    /// Takes in the run that the scanner has come to, and moves that past it.
    pub(super) fn append(&mut self, Run { end, read, .. }: Run<'a>, scanner: &mut Scanner<'a>) {
        if !read.colors.is_empty() {
            self.colors.resize(self.positions.values.len(), Vec4::NAN);
            par_append(&mut self.colors, &read.colors);
        }
        self.gaps.append(&read.gaps, self.positions.values.len());
        self.positions.append(&read.positions);
        self.uvs.append(&read.uvs);
        self.normals.append(&read.normals);
        for (own, other) in [(&mut self.uv_indices, read.uv_indices), (&mut self.normal_indices, read.normal_indices)] {
            if !other.is_empty() {
                own.resize(self.mesh.faces.corners.len(), NONE);
                par_append(own, &other);
            }
        }
        if let Some(material) = self.material.filter(|_| read.mesh.faces.len() > 0) {
            self.mesh.materials.resize(self.mesh.faces.len(), NONE);
            self.mesh.materials.resize(self.mesh.faces.len() + read.mesh.faces.len(), material);
        }
        self.mesh.faces.append(&read.mesh.faces, 0);
        self.first_bad_uv = self.first_bad_uv.or(read.first_bad_uv);
        scanner.take_over(&end);
    }
}
