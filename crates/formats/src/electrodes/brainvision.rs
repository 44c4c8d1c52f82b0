//! BrainVision's XML: CapTrak's `.bvct` and the electrode file, `.bvef`.

use aldini_model::cap::{CapSite, Frame, LengthUnit};
use roxmltree::Node;

use super::angles::{self, Convention, Point};
use super::sites::{Sites, point};
use crate::error::{Result, damaged, quoted};
use crate::xml;

/// Positions in mm in the frame of the head's landmarks.
pub(super) fn read_bvct(text: &str, sites: &mut Sites) -> Result<()> {
    (sites.cap.unit, sites.cap.frame) = (Some(LengthUnit::Millimetre), Frame::Head);
    for electrode in xml::parse(text)?.descendants().filter(|node| node.has_tag_name("CapTrakElectrode")) {
        let name = name(electrode)?;
        let position = point(["X", "Y", "Z"].into_iter().filter_map(|axis| xml::child_text(electrode, axis)));
        let position = position.ok_or_else(|| damaged(format!("{} lacks a number for X, Y or Z", quoted(name))))?;
        sites.add(CapSite::new(name, position))?;
    }
    Ok(())
}

/// Theta, phi and a radius that is 1 on an idealised head.
pub(super) fn read_bvef(text: &str, sites: &mut Sites) -> Result<()> {
    let mut points = Vec::new();
    for electrode in xml::parse(text)?.descendants().filter(|node| node.has_tag_name("Electrode")) {
        let name = name(electrode)?;
        let [theta, phi, radius] = ["Theta", "Phi", "Radius"].map(|tag| xml::child_text(electrode, tag));
        let broken = || damaged(format!("{} lacks a number for Theta, Phi or Radius", quoted(name)));
        let [theta, phi, radius] =
            point([theta, phi, radius.or(Some("1"))].into_iter().flatten()).ok_or_else(broken)?;
        points.push(Point { name: name.into(), angles: [theta, phi], radius: Some(radius) });
    }
    angles::add(points, Convention::Besa, sites)
}

fn name<'a>(electrode: Node<'a, '_>) -> Result<&'a str> {
    let name = xml::child_text(electrode, "Name").filter(|name| !name.is_empty());
    name.ok_or_else(|| damaged("an electrode has no name"))
}
