//! Cz and C3 in every electrode format, and a Zeffiro script.

pub const TSV: &str = "name\tx\ty\tz\nCz\t0.4\t-9.25\t100.125\nC3\t-65\t-11.5\t64\n";
pub const SPREADSHEET: &str =
    "Cap of 3 May;;;\r\n;;;\r\n\"Label\";\"X\";Y;Z;Note\r\nCz;0,4;-9,25;100,125;\"a;\nb\"\r\nC3;-65;-11,5;64\r\n";
pub const SHAPES: &str = "name,x,y,z,shape,radius_mm,inner_radius_mm,width_mm,height_mm,rotation_deg,impedance_ohm\n\
    Cz,0,0,90,disc,6.0,0,,,,500\nC3,-60,0,60,Ring,12,8,n/a,n/a,,\nC4,60,0,60,pad,,,70,50,30,\"2,000\"\nOz,0,-90,0\n";
pub const SIMNIBS: &str = "Electrode,0.4,-9.25,100.125,Cz\nFiducial,0,87,-40,Nz\nFiducial,-86,-20,-48,LPA\n\
    ReferenceElectrode,-65,-11.5,64,C3\nFiducial,86,-20,-48,RPA\n";
pub const SFP: &str = "FidNz\t0\t87\t-40\r\nFidT9 -86 -20 -48\r\nFidT10 86 -20 -48\r\nCz 0.4 -9.25 100.125\r\n\
    C3  -65 -11.5 64\r\nheadshape 1 2 3\r\n";
pub const ELC: &str = "# ASA electrode file\nReferenceLabel\tavg\nUnitPosition\tmm\nNumberPositions=\t5\nPositions\n\
    -86 -20 -48\n86 -20 -48\n0 87 -40\n0.4 -9.25 100.125\n-65 -11.5 64\nLabels\nLPA\nRPA\tNz\nCz C3\n\
    NumberHeadShapePoints=\t1\nUnitHeadShapePoints\tmm\nHeadShapePoints\n1 2 3\n";
pub const HPTS: &str = "# digitised\ncardinal\t2 0 87 -40\ncardinal 1 -86 -20 -48\ncardinal 003 86 -20 -48\nhpi 1 1 2 3\n\
    eeg Cz 0.4 -9.25 100.125\nEEG C3 -65 -11.5 64\nextra 1 1 2 3\n";
pub const BVCT: &str = "<?xml version=\"1.0\"?><BrainVisionCapTrakFileV1><CapTrakElectrodeList>\
    <CapTrakElectrode><Name>Nasion</Name><X>0</X><Y>87</Y><Z>-40</Z></CapTrakElectrode>\
    <CapTrakElectrode><Name>LPA</Name><X>-86</X><Y>-20</Y><Z>-48</Z></CapTrakElectrode>\
    <CapTrakElectrode><Name>RPA</Name><X>86</X><Y>-20</Y><Z>-48</Z></CapTrakElectrode>\
    <CapTrakElectrode><Name>Cz</Name><X>0.4</X><Y>-9.25</Y><Z>100.125</Z></CapTrakElectrode>\
    <CapTrakElectrode><Name>C3</Name><X>-65</X><Y>-11.5</Y><Z>64</Z></CapTrakElectrode>\
    </CapTrakElectrodeList></BrainVisionCapTrakFileV1>";
pub const COORDSYSTEM: &str = r#"{"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "mm",
    "AnatomicalLandmarkCoordinates": {"NAS": [0, 8.7, -4], "LPA": [-8.6, -2, -4.8], "RPA": [8.6, -2, -4.8]},
    "AnatomicalLandmarkCoordinateSystem": "CapTrak", "AnatomicalLandmarkCoordinateUnits": "cm"}"#;

/// The top, the left and the front of a sphere, and halfway up its right side.
pub const LOCS: &str = "1\t 0\t 0\t Cz..\n2\t -90\t 0.5\t\tT7\n3 0 0.5 Fpz\n4 90 0.25 C4\n";
pub const CED: &str = "Number\tlabels\ttheta\tradius\tX\tY\tZ\ttype\t\n1\tCz\t0\t0\t0\t-0\t85\t\t\n2\tT7\t-90\t0.5\t0\t85\t0\tEEG\t\n\
    3\tFpz\t0\t0.5\t85\t0\t0\t\t\n4\tC4\t90\t0.25\t0\t-60.1\t60.1\t\t\n5\tEOG\t\t\t\t\t\tEOG\t\n";
pub const DAT: &str = "  4.0e-01  -9.25e+00  1.00125e+02  6  3  2.0e+03\n -65 -11.5 64 0 5 100\n";

/// The same four directions.
pub const THETA_PHI: &str = "Site\t Theta\tPhi\nCz\t   0\t  0\nT7\t -90\t  0\nFpz\t  90\t 90\nC4\t  45\t  0\n";
pub const BESA: &str = "5\nEEG Cz 0 0 85\nEEG T7 -90 0 85\nEEG Fpz 90 90 85\nREF C4 45 0 85\n";
pub const BVEF: &str = "<?xml version=\"1.0\"?><Electrodes>\
    <Electrode><Name>Cz</Name><Theta>0</Theta><Phi>0</Phi><Radius>1</Radius></Electrode>\
    <Electrode><Name>T7</Name><Theta>-90</Theta><Phi>0</Phi><Radius>1</Radius></Electrode>\
    <Electrode><Name>Fpz</Name><Theta>90</Theta><Phi>90</Phi><Radius>1</Radius></Electrode>\
    <Electrode><Name>C4</Name><Theta>45</Theta><Phi>0</Phi><Radius>1</Radius></Electrode>\
    <Electrode><Name>ECG</Name><Theta>0</Theta><Phi>0</Phi><Radius>0</Radius></Electrode></Electrodes>";

/// Digitisers' files of Cz, C3 and three landmarks. In the first two, x points to the nose.
pub const POS: &str = "2\n1\tCz\t-9.25\t-0.4\t100.125\n2\tC3\t-11.5\t65\t64\n3\t\t1\t2\t3\nNA\t86\t0\t-40\n\
    LPA\t-20\t86\t-48\nRPA\t-20\t-86\t-48\nNA\t88\t0\t-40\nHPI-N\t90\t0\t0\n";
pub const PROBE: &str = "3\t2\n//Probe file\n1\n%N\tName\n0\t2\n%F\t87\t0\t-40\n%F\t-20\t86\t-48\n%F\t-20\t-86\t-48\n\
    //Sensor type\n%S\t400\n%N\tCz  \n-9.25\t-0.4\t100.125\n%S\t1C00\n%N\tC3\n-11.5\t65\t64\n";
pub const NEUROSCAN: &str = "  Nasion\t78\t0\t87\t-40\n  Left\t76\t-86\t-20\t-48\n  Right\t82\t86\t-20\t-48\n\
    Cz\t69\t0.4\t-9.25\t100.125\nC3\t69\t-65\t-11.5\t64\nCentroid\t67\t0\t0\t0\n\t32\t1\t2\t3\n";
pub const BRAINSIGHT: &str = "# Version: 12\n# Coordinate system: NIfTI:Scanner\n\
    # Target Name\tLoc. X\tLoc. Y\tLoc. Z\nM1\t1\t2\t3\n\
    # Electrode Name\tElectrode Type\tSession Name\tLoc. X\tLoc. Y\tLoc. Z\tm0n0\n\
    Cz\tEEG\tSession 1\t0.4\t-9.25\t100.125\t1\nHeadpoint1\tEEG\tSession 1\t(null)\t(null)\t(null)\t(null)\n\
    C3\tEEG\tSession 1\t-65\t-11.5\t64\t1\nleft coil\tLPA\tSession 1\t-86\t-20\t-48\t1\n\
    # Planned Landmark Name\tLoc. X\tLoc. Y\tLoc. Z\nNasion\t0\t87\t-40\nLPA\t-80\t0\t0\nRight Ear\t86\t-20\t-48\n";

pub const ZEF: &str = "type,sensors,name,Electrodes,filename,./data/cap.dat,filetype,points,modality,EEG\ntype,box,name,Box\n\
    type,segmentation,name,Skin,filename,./data/skin.asc,parameter_name,sigma,parameter_value, 0.33,activity,0\n\
    type,segmentation,name,Grey matter,merge,0,filename,lh.asc,foldername,data,sigma,0.3,activity,1\n\
    type,segmentation,name,Grey matter,merge,1,filename,merge,1,rh.asc,scaling,1, [1 0; 0 1]";
