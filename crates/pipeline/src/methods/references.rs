//! The papers that a methods text may cite.

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Reference {
    /// As the text names it.
    pub short: &'static str,
    pub entry: &'static str,
    pub doi: &'static str,
}

pub(super) const FONOV: Reference = Reference {
    short: "Fonov et al., 2011",
    entry: "Fonov V, Evans AC, Botteron K, et al. (2011). Unbiased average age-appropriate atlases for pediatric studies. \
        NeuroImage 54:313–327.",
    doi: "10.1016/j.neuroimage.2010.07.033",
};

pub(super) const GALAZ_PRIETO: Reference = Reference {
    short: "Galaz Prieto et al., 2022",
    entry: "Galaz Prieto F, Rezaei A, Samavaki M, Pursiainen S (2022). L1-norm vs. L2-norm fitting in optimizing focal \
        multi-channel tES stimulation: linear and semidefinite programming vs. weighted least squares. Computer Methods \
        and Programs in Biomedicine 226:107084.",
    doi: "10.1016/j.cmpb.2022.107084",
};

pub(super) const GROSSMAN: Reference = Reference {
    short: "Grossman et al., 2017",
    entry: "Grossman N, et al. (2017). Noninvasive deep brain stimulation via temporally interfering electric fields. \
        Cell 169:1029–1041.",
    doi: "10.1016/j.cell.2017.05.024",
};

pub(super) const GULLMAR: Reference = Reference {
    short: "Güllmar et al., 2010",
    entry: "Güllmar D, Haueisen J, Reichenbach JR (2010). Influence of anisotropic electrical conductivity in white matter \
        tissue on the EEG/MEG forward and inverse solution. A high-resolution whole head simulation study. NeuroImage \
        51:145–163.",
    doi: "10.1016/j.neuroimage.2010.02.014",
};

pub(super) const OOSTENVELD: Reference = Reference {
    short: "Oostenveld and Praamstra, 2001",
    entry: "Oostenveld R, Praamstra P (2001). The five percent electrode system for high-resolution EEG and ERP \
        measurements. Clinical Neurophysiology 112:713–719.",
    doi: "10.1016/S1388-2457(00)00527-7",
};

pub(super) const SCHAEFER: Reference = Reference {
    short: "Schaefer et al., 2018",
    entry: "Schaefer A, Kong R, Gordon EM, et al. (2018). Local-global parcellation of the human cerebral cortex from \
        intrinsic functional connectivity MRI. Cerebral Cortex 28:3095–3114.",
    doi: "10.1093/cercor/bhx179",
};

pub(super) const SOMERSALO: Reference = Reference {
    short: "Somersalo et al., 1992",
    entry: "Somersalo E, Cheney M, Isaacson D (1992). Existence and uniqueness for electrode models for electric current \
        computed tomography. SIAM Journal on Applied Mathematics 52:1023–1040.",
    doi: "10.1137/0152060",
};

pub(super) const TUCH: Reference = Reference {
    short: "Tuch et al., 2001",
    entry: "Tuch DS, Wedeen VJ, Dale AM, George JS, Belliveau JW (2001). Conductivity tensor mapping of the human brain \
        using diffusion tensor MRI. Proceedings of the National Academy of Sciences 98:11697–11701.",
    doi: "10.1073/pnas.171473898",
};

pub(super) const VANEK: Reference = Reference {
    short: "Vaněk et al., 1996",
    entry: "Vaněk P, Mandel J, Brezina M (1996). Algebraic multigrid by smoothed aggregation for second and fourth order \
        elliptic problems. Computing 56:179–196.",
    doi: "10.1007/BF02238511",
};
